import jsonPatch from "fast-json-patch";
import { describe, expect, test } from "vitest";
import { codeOf, setUp, upTo } from "./support.js";

async function trailOf(...versions) {
  const { save, trail } = setUp();
  for (const version of versions) await save(version);
  return trail;
}
const diffOf = async (before, after) => (await trailOf(before, after)).diff(1, 2);

test("a change carries the old value and the new", async () => {
  expect(await diffOf({ a: { b: 1 }, gone: null }, { a: { b: 2 }, fresh: [] })).toStrictEqual([
    { op: "replace", path: "/a/b", value: 2, old: 1 },
    { op: "add", path: "/fresh", value: [] },
    { op: "remove", path: "/gone", old: null },
  ]);
});

test("any two numbers can be compared in either direction, and 0 is the empty record", async () => {
  const trail = await trailOf({ a: 1 }, { a: 2 }, { a: 3 });
  expect(await trail.diff(3, 1)).toEqual([{ op: "replace", path: "/a", value: 1, old: 3 }]);
  expect(await trail.diff(0, 2)).toEqual([{ op: "add", path: "/a", value: 2 }]);
  expect(await trail.diff(2, 0)).toEqual([{ op: "remove", path: "/a", old: 2 }]);
  expect(await trail.diff(2, 2)).toEqual([]);
  expect(await trail.diff(0, 0)).toEqual([]);
  expect(await codeOf(trail.diff(1, 4))).toBe("NOT_FOUND");
});

test.each([
  ["two Dates", new Date(1), new Date(2)],
  ["a Date and its text", new Date(0), "1970-01-01T00:00:00.000Z"],
  ["two Maps", new Map([["k", 1]]), new Map([["k", 2]])],
  ["two BigInts", 1n, 2n],
  ["a number and its text", 456, "456"],
  ["a text and an array", "a", ["a"]],
  ["an array and an object", [], {}],
])("%s differ by one replacement", async (_, old, value) => {
  expect(await diffOf({ a: [old] }, { a: [value] })).toStrictEqual([
    { op: "replace", path: "/a/0", value, old },
  ]);
});

test.each([
  ["a.b", "/a.b"],
  ["$set", "/$set"],
  ["", "/"],
  ["a/b", "/a~1b"],
  ["~0", "/~00"],
  ["__proto__", "/__proto__"],
  ["constructor", "/constructor"],
  ["toJSON", "/toJSON"],
  ["$rt:date", "/$rt:date"],
  ["\0", "/\0"],
])("the key %j has the path %j", async (key, path) => {
  const trail = await trailOf({}, { [key]: 1 }, { [key]: 2 });
  expect(await trail.diff(1, 2)).toEqual([{ op: "add", path, value: 1 }]);
  expect(await trail.diff(2, 3)).toEqual([{ op: "replace", path, value: 2, old: 1 }]);
  expect(await trail.diff(3, 1)).toEqual([{ op: "remove", path, old: 2 }]);
});

test("`using` is given both records and its result is passed on", async () => {
  const trail = await trailOf({ on: new Date(0) });
  const using = (before, after) => ({ before, after });
  expect(await trail.diff(0, 1, { using })).toEqual({ before: {}, after: { on: new Date(0) } });
});

describe("an array of 100,000 elements", () => {
  const list = upTo(100_000);
  const same = list.map(() => 7);

  function shuffled() {
    const copy = [...list];
    for (let index = copy.length - 1, state = 1; index > 0; index--) {
      const other = (state = (state * 48_271) % 2_147_483_647) % (index + 1);
      [copy[index], copy[other]] = [copy[other], copy[index]];
    }
    return copy;
  }

  async function countChanges(before, after) {
    const changes = await diffOf({ list: before }, { list: after });
    const { newDocument } = jsonPatch.applyPatch({ list: [...before] }, changes);
    expect(newDocument.list.join() === after.join()).toBe(true);
    return changes.length;
  }

  test("shuffled, it takes no more changes than there are displaced elements", async () => {
    const after = shuffled();
    const displaced = after.filter((item, index) => item !== list[index]).length;
    expect(await countChanges(list, after)).toBeLessThanOrEqual(displaced);
  });

  test.each([
    ["reversed", 100_000, list, list.toReversed()],
    ["with one insertion at the head", 1, list, [0, ...list]],
    ["with its first element moved to the end", 2, list, [...list.slice(1), 1]],
    ["all duplicates, with one more", 1, same, [...same, 7]],
    ["all duplicates, with both ends replaced", 2, same, same.with(0, 1).with(-1, 2)],
  ])("%s, the number of changes is %i", async (_, count, before, after) => {
    expect(await countChanges(before, after)).toBe(count);
  });
});
