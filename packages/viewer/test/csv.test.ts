import { parse } from "csv-parse/sync";
import { createHistory, prune } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { expect, test } from "vitest";
import { viewerOf } from "./support.js";

const at = new Date("2024-03-01");
const rowsOf = async ({ open }, query = "") =>
  parse((await open(`/activity.csv${query}`)).html, { columns: true, bom: true });

test("a search has a row for each changed field, and one for a revision with none", async () => {
  const app = viewerOf();
  await app.history.store({ a: 1, b: { c: 1 }, gone: [at] }, { type: "Post", id: 1, at });
  await app.history.store(
    { a: -2.5, b: { c: null } },
    { type: "Post", id: 1, at, actor: "ann", meta: { transaction: "t" } },
  );
  await app.history.of("Post", 1).markDeleted({ at, actor: "ann" });

  const rows = await rowsOf(app, "?actor=ann");
  expect(rows[1]).toEqual({
    time: at.toISOString(),
    type: "Post",
    id: "1",
    revision: "2",
    event: "update",
    actor: "ann",
    origin: "",
    transaction: "t",
    field: "a",
    old: "1",
    new: "-2.5",
  });
  expect(rows.map((row) => [row.event, row.field, row.old, row.new])).toEqual([
    ["delete", "", "", ""],
    ["update", "a", "1", "-2.5"],
    ["update", "b/c", "1", "null"],
    ["update", "gone", `["${at.toISOString()}"]`, ""],
  ]);
  await prune(app.history, { keep: 2 });
  expect((await rowsOf(app, "?event=update")).map((row) => [row.field, row.old, row.new])).toEqual([
    ["a", "", "-2.5"],
    ["b", "", '{"c":null}'],
    ["gone", "", ""],
  ]);
  expect((await app.open("/activity.csv?actor=nobody")).html).toMatch(/^time,.*,new\r\n$/);
});

test.each(["=1+1", "+1", "-1+1", "@A1", " =1", "\t1", "＝1"])(
  "%j is no formula in any column",
  async (text) => {
    const app = viewerOf();
    await app.history.store({ [text]: text }, { type: text, id: text, actor: text, origin: text });
    const [{ type, id, actor, origin, field, new: value }] = await rowsOf(app);
    expect([type, id, actor, origin, field, value]).toEqual(Array(6).fill(`'${text}`));
  },
);

test("quotes, separators and line breaks stay in their cell", async () => {
  const app = viewerOf();
  const text = 'a "b", c;=1\r\nd\né';
  await app.history.store({ text, other: "a;=1" }, { type: "Post", id: 1 });
  expect((await rowsOf(app))[0].new).toBe(text);
  expect((await app.open("/activity.csv")).html).toContain('"a;=1"');
});

test("a failure in the middle breaks the download", async () => {
  const storage = memoryStorage();
  const { history, viewer } = viewerOf(createHistory({ storage }));
  await history.storeMany(
    Array.from({ length: 300 }, (_, n) => ({ id: 1, n })),
    { type: "Post" },
  );
  await storage.rewrite({ type: "Post", id: "1" }, 1, "{");
  const response = await viewer(new Request("http://localhost/history/activity.csv"));
  expect(response.status).toBe(200);
  await expect(response.text()).rejects.toMatchObject({ code: "CORRUPT" });
});
