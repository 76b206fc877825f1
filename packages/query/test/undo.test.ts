import { createHistory, prune, scrub, undo } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { expect, test } from "vitest";

const type = "Post";
const post = (id, more) => ({ type, id: String(id), ...more });

/** `edit("a", 1, data)` stores a post under the request "a", and `null` deletes it. */
function setUp(options = {}) {
  const history = createHistory({ storage: "memory:", secret: "s", ...options });
  return {
    history,
    edit: (request, id, data, more) =>
      data
        ? history.store(data, { type, id, meta: { request }, ...more })
        : history.of(type, id).markDeleted({ meta: { request } }),
    takeBack: (request, options) => undo(history, { meta: { request } }, options),
    current: async (id) => (await history.of(type, id).current())?.data,
  };
}

test("a change is restored, a creation is deleted and a deletion returns, once", async () => {
  const { history, edit, takeBack, current } = setUp();
  await edit("old", 1, { title: "a", tags: ["x"], on: new Date(0) });
  await edit("old", 2, { title: "b" });
  await edit("bad", 1, { title: "A", extra: 1 });
  await edit("bad", 2, null);
  await edit("bad", 3, { title: "c" });
  await edit("later", 1, { title: "A", extra: 1, views: 5 });

  const preview = await takeBack("bad", { dryRun: true });
  expect(await current(3)).toEqual({ title: "c" });
  const result = await takeBack("bad", { actor: "ann", origin: "admin", meta: { ticket: 7 } });
  expect(result).toEqual(preview);
  expect(result.undone.toSorted((a, b) => a.id - b.id)).toEqual([
    post(1, { event: "update" }),
    post(2, { event: "create" }),
    post(3, { event: "delete" }),
  ]);
  expect(await Promise.all([1, 2, 3].map(current))).toEqual([
    { title: "a", tags: ["x"], on: new Date(0), views: 5 },
    { title: "b" },
    undefined,
  ]);
  expect(await history.of(type, 3).newest()).toMatchObject({
    actor: "ann",
    origin: "admin",
    meta: { ticket: 7, undo: true },
  });
  expect(await takeBack("bad")).toEqual({ undone: [], conflicts: [] });
});

test.each([
  ["changed the same field", { a: 0 }, { a: 1 }, { a: 2 }, ["a"]],
  ["deleted a record that had only lost a field", { a: 0 }, {}, null, ["a"]],
  ["deleted the record", { a: 0 }, { a: 1 }, null, ["a"]],
  ["added a field to a record that would be deleted", undefined, { a: 1 }, { a: 1, b: 1 }, ["b"]],
  ["added an event to a record that would be deleted", undefined, { a: 1 }, { a: 1 }, []],
  ["made another record under a deleted one's id", { a: 0 }, null, { a: 5 }, ["a"]],
])("nothing is written if a later edit %s", async (_, old, bad, later, fields) => {
  const { edit, takeBack, current } = setUp();
  if (old) await edit("old", 1, old);
  await edit("bad", 1, bad);
  await edit("bad", 2, { a: 1 });
  await edit("later", 1, later, { force: true });
  expect(await takeBack("bad")).toEqual({ undone: [], conflicts: [post(1, { fields })] });
  expect(await current(2)).toEqual({ a: 1 });
});

test("requests can be taken back one after the other, and an undo can be undone", async () => {
  const { history, edit, takeBack, current } = setUp();
  for (const n of [1, 2, 3]) await edit(`r${n}`, 1, { n });
  expect((await takeBack("r2")).conflicts).toHaveLength(1);
  await takeBack("r3");
  await takeBack("r2", { actor: "ann" });
  expect(await current(1)).toEqual({ n: 1 });
  await undo(history, { actor: "ann" });
  expect(await current(1)).toEqual({ n: 2 });
  await takeBack("r2");
  await takeBack("r1");
  expect(await current(1)).toBeUndefined();
});

test("the rest is taken back after a part has been", async () => {
  const { history, edit, takeBack, current } = setUp();
  await edit("old", 1, { n: 0 });
  await edit("bad", 1, { n: 1 });
  await edit("bad", 1, { n: 2 });
  await undo(history, { type, id: 1, limit: 1 });
  expect(await current(1)).toEqual({ n: 1 });
  await takeBack("bad");
  expect(await current(1)).toEqual({ n: 0 });
});

test("a query that also matches the undo itself finds nothing the second time", async () => {
  const { history, edit } = setUp();
  await edit("old", 1, { n: 0 });
  for (const id of [1, 2]) await edit("bad", id, { n: 1 }, { actor: "ann" });
  const again = () => undo(history, { actor: "ann" }, { actor: "ann" });
  expect((await again()).undone).toHaveLength(2);
  expect(await again()).toEqual({ undone: [], conflicts: [] });
});

test("closing the history waits for an undo", async () => {
  const { history, edit, takeBack } = setUp();
  await edit("bad", 1, { n: 1 });
  const [{ undone }] = await Promise.all([takeBack("bad"), history.close()]);
  expect(undone).toHaveLength(1);
});

test("a pruned parent is a conflict", async () => {
  const { history, edit, takeBack } = setUp();
  await edit("old", 1, { n: 0 });
  await edit("bad", 1, { n: 1 });
  await prune(history, { keep: 1 });
  expect((await takeBack("bad")).conflicts).toEqual([
    post(1, { fields: ["n"], reason: expect.stringContaining("pruned") }),
  ]);
});

test("a baseline is never taken for a creation", async () => {
  const { history, edit, current } = setUp();
  await edit("any", 1, { n: 0 }, { origin: "baseline" });
  await edit("any", 1, { n: 1 });
  await undo(history, { type });
  expect(await current(1)).toEqual({ n: 0 });
});

test("an ignored field is neither restored nor in the way", async () => {
  const { edit, takeBack, current } = setUp({ types: { Post: { ignore: ["views"] } } });
  await edit("old", 1, { a: 0, b: 0, views: 1 });
  await edit("bad", 1, { a: 1, b: 0, views: 50 });
  await edit("later", 1, { a: 1, b: 1, views: 90 });
  await takeBack("bad");
  expect(await current(1)).toEqual({ a: 0, b: 1, views: 90 });
});

test("a redacted field stays as it is, and the result says so", async () => {
  const { edit, takeBack, current } = setUp({ types: { Post: { redact: ["pin"] } } });
  await edit("old", 1, { a: 0, pin: 1 });
  const { revision } = await edit("bad", 1, { a: 1, pin: 2 });
  expect((await takeBack("bad")).notRestored).toEqual([post(1, { fields: ["pin"] })]);
  expect(await current(1)).toEqual({ a: 0, pin: revision.data.pin });
});

test("a scrub is not in the way, and what it took does not come back", async () => {
  const { history, edit, takeBack } = setUp();
  await edit("bad", 1, { a: 0, token: "x" });
  await scrub(history, { type, fields: ["token"] });
  await takeBack("bad");
  expect(await history.of(type, 1).newest()).toEqual(
    expect.objectContaining({ event: "delete", data: { a: 0 } }),
  );
});

test.each([
  ["another field", { a: 1, b: 1 }, { a: 0, b: 1 }, 0],
  ["the same field", { a: 2 }, { a: 2 }, 1],
])(
  "a write to %s, between the plan and the undo, is not lost",
  async (_, racing, expected, conflicts) => {
    const { edit, takeBack, current } = setUp();
    await edit("old", 1, { a: 0 });
    await edit("bad", 1, { a: 1 });
    let race;
    const result = await takeBack("bad", { onProgress: () => (race ??= edit("later", 1, racing)) });
    expect(result.conflicts).toHaveLength(conflicts);
    expect(await current(1)).toEqual(expected);
  },
);

test("without transactions, a failure says how far it has come, and a second run finishes", async () => {
  const memory = memoryStorage();
  let isDown = false;
  const store = (revision) =>
    isDown && revision.id === "2" ? Promise.reject(new Error("down")) : memory.store(revision);
  const { edit, takeBack } = setUp({ storage: { ...memory, store } });
  for (const id of [1, 2, 3]) await edit("bad", id, { n: 1 });
  isDown = true;
  await expect(takeBack("bad")).rejects.toMatchObject({
    code: "STORAGE",
    message: expect.stringMatching(/2 of 3 records.*down/),
  });
  isDown = false;
  expect((await takeBack("bad")).undone).toEqual([post(2, { event: "delete" })]);
});

test.each([
  [{}, {}, "INVALID_VALUE", /would undo everything/],
  [
    { limit: 1, order: "oldest", where: {}, changed: [], current: false },
    {},
    "INVALID_VALUE",
    /everything/,
  ],
  [{ type, id: undefined }, {}, "INVALID_VALUE", /`id` must be a value/],
  [{ meta: { request: undefined } }, {}, "INVALID_VALUE", /request/],
  [{ type }, { capture: {} }, "INVALID_VALUE", /`capture` must be/],
  [{ type }, { dryrun: true }, "INVALID_VALUE", /no option "dryrun"/],
  [{ type }, { actor: 7 }, "INVALID_VALUE", /`actor` must be text/],
  [{ type }, { maxBytes: 500 }, "TOO_LARGE", /Raise `maxBytes`/],
])("the query %j with %j is refused", async (query, options, code, message) => {
  const { history, edit, current } = setUp();
  await edit("any", 1, { text: "x".repeat(200) });
  await expect(undo(history, query, options)).rejects.toMatchObject({
    code,
    message: expect.stringMatching(message),
  });
  expect(await current(1)).toBeDefined();
});
