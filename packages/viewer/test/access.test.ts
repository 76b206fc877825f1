import { createHistory, shortId } from "revtrail";
import { createViewer } from "revtrail/viewer";
import { expect, onTestFinished, test, vi } from "vitest";
import { viewerOf } from "./support.js";

function silenceErrors() {
  const spy = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return spy;
}

test.each([
  ["false", () => false],
  ["a truthy text", () => "true"],
  ["nothing", async () => {}],
  ["an error", () => Promise.reject(new Error("no session"))],
])(
  "if `authorize` gives %s, every address gets the same 403, and nothing is read",
  async (_, authorize) => {
    silenceErrors();
    const { revision } = await viewerOf().history.store({ id: 1 }, { type: "Post" });
    const read = vi.fn();
    const history = createHistory({ storage: { store: read, list: read, get: read, scan: read } });
    const viewer = createViewer(history, { base: "/s3cret", authorize });
    const paths = [
      "",
      "/records",
      "/records/Post",
      "/records/Post/1",
      "/records/Post/1?view=json",
      "/records/Post/1?view=check",
      "/activity.csv",
      "/transactions/1",
      `/r/${shortId(revision.cid)}`,
      "/x",
      "/%",
    ];

    const answers = new Set();
    for (const path of paths) {
      const response = await viewer(new Request(`http://localhost/s3cret${path}`));
      answers.add(`${response.status} ${await response.text()}`);
    }
    expect([...answers]).toEqual([expect.stringMatching(/^403 /)]);
    expect([...answers][0]).not.toContain("s3cret");
    expect(read).not.toHaveBeenCalled();
  },
);

test.each([
  [undefined, /needs `authorize`/],
  [{ authorize: true }, /needs `authorize`/],
  [{ authorise: () => true }, /no option "authorise"/],
  [{ authorize: () => true, base: "history" }, /`base` must be a path/],
  [{ authorize: () => true, base: "//example.com" }, /`base` must be a path/],
])("the options %j are refused", (options, message) => {
  expect(() => createViewer(createHistory({ storage: "memory:" }), options)).toThrow(message);
});

test("it only reads, and sends a strict policy", async () => {
  const { open } = viewerOf();
  expect((await open("", { method: "POST" })).status).toBe(405);
  expect(await open("", { method: "HEAD" })).toMatchObject({ status: 200, html: "" });
  const { headers } = await open("");
  expect(headers.get("content-security-policy")).toMatch(
    /^default-src 'none'; style-src 'sha256-\S+'; script-src 'sha256-\S+';/,
  );
  expect(headers.get("cache-control")).toBe("no-store");
});

test("a failure of the storage is logged, and not shown", async () => {
  const log = silenceErrors();
  const fail = () => Promise.reject(new Error("db.internal is down"));
  const { open } = viewerOf(createHistory({ storage: { store: fail, list: fail, get: fail } }));
  for (const path of ["/records/Post/1", "/activity.csv?type=Post&id=1"]) {
    expect(await open(path)).toMatchObject({
      status: 503,
      html: expect.not.stringContaining("db.internal"),
    });
  }
  expect(log).toHaveBeenCalledTimes(2);
});
