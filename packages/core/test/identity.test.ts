import { expect, test } from "vitest";
import { codeOf, failure, setUp } from "./support.js";

class Post {
  id = "own";
  slug = "slug";
}

async function keyOf(record, options = {}, call = {}) {
  const { history } = setUp(options);
  const { revision } = await history.store(record, call);
  expect((await history.of(record, call).newest()).cid).toBe(revision.cid);
  return [revision.type, revision.id];
}

test("the defaults are the class name, and `id` or else `_id`", async () => {
  expect(await keyOf(new Post())).toEqual(["Post", "own"]);
  expect(await keyOf({ _id: "b" }, {}, { type: "T" })).toEqual(["T", "b"]);
  expect(await keyOf({ id: 0, _id: "b" }, {}, { type: "T" })).toEqual(["T", "0"]);
});

test("the call wins over the type's settings, and those over the app's extractors", async () => {
  const app = { type: () => "Page", id: () => "app" };
  const typed = { ...app, types: { Page: { id: (page) => page.slug } } };
  expect(await keyOf(new Post(), app)).toEqual(["Page", "app"]);
  expect(await keyOf(new Post(), typed)).toEqual(["Page", "slug"]);
  expect(await keyOf(new Post(), typed, { id: "call" })).toEqual(["Page", "call"]);
  expect(await keyOf(new Post(), typed, { type: "Note" })).toEqual(["Note", "app"]);
});

test("the call may give functions", async () => {
  const call = { type: (post) => post.slug, id: (post) => [post.id] };
  expect(await keyOf(new Post(), {}, call)).toEqual(["slug", '["own"]']);
});

test("an app's extractor that gives nothing leaves the default", async () => {
  expect(await keyOf(new Post(), { type() {}, id() {} })).toEqual(["Post", "own"]);
});

test("a type named like a member of Object has no settings but its own", async () => {
  expect(await keyOf({ id: 1 }, { types: {} }, { type: "__proto__" })).toEqual(["__proto__", "1"]);
});

test("a plain object with no type is refused with a way to give one", async () => {
  const { code, message } = await failure(setUp().history.store({ id: 1, constructor: Post }));
  expect(code).toBe("INVALID_KEY");
  expect(message).toContain('{ type: "Post" }');
});

test("an extractor's error is the cause", async () => {
  const cause = new Error("no slug");
  const id = () => {
    throw cause;
  };
  expect(await failure(setUp().save({}, { id }))).toMatchObject({ code: "INVALID_KEY", cause });
});

test('7, 7n and "7" are one id', async () => {
  const { save, history } = setUp();
  for (const id of [7, 7n, "7"]) await save({ kind: typeof id }, { id });
  expect(await history.of("Post", 7n).list()).toHaveLength(3);
});

test("keys that look alike have separate histories", async () => {
  const ids = [
    ...["A", "a", "a ", "*", "{a}", "%", "?", "a,b", "\u00e9", "e\u0301"],
    ...[["a"], [["a"]], ["a", "b"], ["a,b"], ['a","b'], [["a"], "b"], ["a", ["b"]], ["b", "a"]],
  ];
  const keys = [["a:b", "c"], ["a", "b:c"], ...ids.map((id) => ["Post", id])];
  const { history } = setUp();
  await Promise.all(keys.map(([type, id], index) => history.store({ index }, { type, id })));
  for (const [index, [type, id]] of keys.entries()) {
    expect(await history.of(type, id).list()).toMatchObject([{ data: { index } }]);
  }
});

test("a revision's id finds its trail, also where it was composite", async () => {
  const { save, history } = setUp();
  const { revision } = await save({}, { id: ["acme", 7] });
  expect(await history.of("Post", revision.id).newest()).toEqual(revision);
});

test.each(
  [
    "",
    null,
    undefined,
    NaN,
    Infinity,
    2 ** 53,
    true,
    {},
    [],
    ["a", null],
    [""],
    "a\0",
    "\ud800",
  ].map((id) => [id]),
)("the id %o is refused", async (id) => {
  const { history } = setUp();
  expect(await codeOf(history.store({ id }, { type: "Post" }))).toBe("INVALID_KEY");
  expect(await codeOf(() => history.of("Post", id))).toBe("INVALID_KEY");
});

test.each(["", 7, "a\0", "\udc00"])("the type %j is refused", async (type) => {
  expect(await codeOf(setUp().save({}, { type }))).toBe("INVALID_KEY");
});
