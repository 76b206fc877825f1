import { expect } from "vitest";

/** For an app's source: a history with one record, and the viewer's options. */
export const VIEWER_APP = `
  import { createHistory } from "revtrail";
  import { createViewer, nodeHandler } from "revtrail/viewer";

  const history = createHistory({ storage: "memory:" });
  const stored = history.store({ title: "s3cret" }, { type: "Post", id: "a/b %", at: new Date(0) });
  const base = "/admin/history";
`;

/** The app lets in those who send the header `x-role: admin`. */
export async function expectViewerAt(origin) {
  const get = (path, role) => fetch(origin + path, { headers: { "x-role": role } });
  const textAt = async (path) => (await get(path, "admin")).text();
  const linksIn = (html) =>
    Array.from(html.matchAll(/href="(\/[^"]*)"/g), ([, link]) => link.replaceAll("&amp;", "&"));

  const paths = new Set(["/admin/history"]);
  for (const path of paths) {
    const response = await get(path, "admin");
    expect(response.status, path).toBe(200);
    for (const link of linksIn(await response.text())) paths.add(link);

    const refused = await get(path, "guest");
    expect([refused.status, await refused.text()], path).toEqual([
      403,
      expect.not.stringContaining("s3cret"),
    ]);
  }
  expect(paths.size).toBeGreaterThan(10);
  expect(await textAt("/admin/history/records/Post/a%2Fb%20%25")).toContain("s3cret");
  expect(await textAt("/admin/history/activity.csv")).toContain("title,,s3cret");
}
