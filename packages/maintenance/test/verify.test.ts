import { createHistory, prune, verify } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { expect, test, vi } from "vitest";
import { forge, linesOf, writePost } from "./helpers.js";

const post = { type: "Post", id: "1" };

async function rowsOf(count) {
  const history = createHistory({ storage: "memory:" });
  await writePost(history, 1, count);
  return (await linesOf(history)).map((line) => JSON.parse(line));
}
async function historyOf(rows, storage = memoryStorage()) {
  for (const row of rows) await storage.store(row);
  return createHistory({ storage });
}
const problemsIn = async (rows, options) => (await verify(await historyOf(rows), options)).problems;
const problem = (number, reason) => ({ ...post, number, reason: expect.stringMatching(reason) });

test("an empty history verifies, unless it should hold a `head`", async () => {
  expect(await verify(await historyOf([]))).toEqual({ ok: true, checked: 0, problems: [] });
  const [{ cid }] = await rowsOf(1);
  expect(await problemsIn([], { ...post, head: cid })).toEqual([problem(0, "head")]);
});

test("`type` and `id` select what is checked, though the storage ignores hints", async () => {
  const storage = memoryStorage();
  const history = createHistory({
    storage: { ...storage, scan: ({ order }) => storage.scan({ order }) },
  });
  await writePost(history, 1, 1);
  await writePost(history, 2, 2);
  await writePost(history, 1, 4, { type: "Page" });
  const checked = async (options) => (await verify(history, options)).checked;
  expect(await Promise.all([{}, { type: "Post" }, { id: 1 }, post].map(checked))).toEqual([
    7, 3, 5, 1,
  ]);
});

test.each([{}, post])(
  "a gap is found wherever it falls in a long trail, given %o",
  async (options) => {
    const rows = await rowsOf(600);
    const left = rows.filter(({ number }) => ![2, 258, 259, 599].includes(number));
    expect(await problemsIn(left, options)).toEqual([
      problem(2, "missing$"),
      problem(258, "missing.* 259"),
      problem(599, "missing$"),
    ]);
  },
);

test.each([
  ["a repeated key", (data) => data.replace("{", '{"n":9,')],
  ["digits that parsing rounds away", (data) => data.replace('"n":2', '"n":2.00000000000000001')],
  ["added spaces", (data) => ` ${data}`],
  ...[2000, 4000, 100_000].map((depth) => [
    `${depth} levels`,
    () => `{"a":${"[".repeat(depth)}${"]".repeat(depth)}}`,
  ]),
])("data with %s is found", async (_, edit) => {
  const [first, second] = await rowsOf(2);
  const rows = [first, { ...second, data: edit(second.data) }];
  expect(await problemsIn(rows)).toEqual([problem(2, "`data`")]);
});

test("a forgery with the right ids is found by what it cannot have been", async () => {
  const [first, second] = await rowsOf(2);
  expect(await problemsIn([first, await forge(second, { at: 0 })])).toEqual([
    problem(1, "dated before"),
    problem(2, "dated before"),
  ]);
  expect(await problemsIn([await forge(second, { parent: null })])).toEqual([problem(2, "parent")]);
  expect(await problemsIn([await forge(first, { meta: "[]" })])).toEqual([problem(1, "meta")]);
});

test("a pruned trail verifies, and so does a `head` for as long as it is kept", async () => {
  const rows = await rowsOf(5);
  const history = await historyOf(rows);
  await prune(history, { keep: 2 });
  expect(await verify(history)).toEqual({ ok: true, checked: 2, problems: [] });
  const verdicts = await Promise.all(
    rows.map(({ cid }) => verify(history, { ...post, head: cid })),
  );
  expect(verdicts.map(({ ok }) => ok)).toEqual([false, false, false, true, true]);
});

test("a forgery that only claims `head` as its parent does not stand in for it", async () => {
  const [first] = await rowsOf(1);
  const forged = await forge(first, { number: 2, parent: first.cid, data: "{}" });
  expect(await problemsIn([forged], { ...post, head: first.cid })).toEqual([problem(2, "head")]);
});

test("a long trail is read a part at a time", async () => {
  const storage = memoryStorage();
  const history = await historyOf(await rowsOf(600), storage);
  const list = vi.spyOn(storage, "list");
  expect((await verify(history, post)).checked).toBe(600);
  expect(Math.max(...list.mock.calls.map(([, { limit }]) => limit))).toBeLessThan(300);
});

test("a storage that fails gives an error, not a verdict", async () => {
  const cause = new Error("gone");
  const storage = { ...memoryStorage(), get: () => Promise.reject(cause) };
  const history = await historyOf(await rowsOf(2), storage);
  await expect(verify(history)).rejects.toMatchObject({ code: "STORAGE", cause });
});

test("unknown options are refused, as is a `head` that is no cid or has no record", async () => {
  const [{ cid }] = await rowsOf(1);
  for (const options of [{ typ: "Post" }, { head: cid }, { ...post, head: cid.slice(7, 19) }])
    await expect(problemsIn([], options)).rejects.toMatchObject({ code: "INVALID_VALUE" });
});

test("on three methods, only one record can be verified", async () => {
  const { store, list, get } = memoryStorage();
  const history = await historyOf(await rowsOf(3), { store, list, get });
  expect(await verify(history, post)).toEqual({ ok: true, checked: 3, problems: [] });
  await expect(verify(history)).rejects.toMatchObject({ code: "UNSUPPORTED" });
});
