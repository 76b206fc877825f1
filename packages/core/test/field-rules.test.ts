import { expect, test } from "vitest";
import { withRules } from "./support.js";

test.each([
  [{ ignore: ["seen"] }, { a: 1, seen: 1 }, { a: 1, seen: 2 }, false],
  [{ ignore: ["seen"] }, { a: 1 }, { a: 1, seen: 2 }, false],
  [{ ignore: ["seen"] }, { a: { seen: 1 } }, { a: { seen: 2 } }, true],
  [{ ignore: ["a/b"] }, { "a/b": 1 }, { "a/b": 2 }, false],
  [{ ignore: ["/a~1b"] }, { "a/b": 1 }, { "a/b": 2 }, false],
  [{ ignore: ["a.b"] }, { a: { b: 1 } }, { a: { b: 2 } }, true],
  [{ ignore: ["$rt:x"] }, { "$rt:x": 1 }, { "$rt:x": 2 }, false],
  [{ ignore: ["/a/*/seen"] }, { a: [{ n: 1, seen: 1 }] }, { a: [{ n: 1, seen: 2 }] }, false],
  [{ ignore: ["/a/*/seen"] }, { a: { k: { seen: 1 } } }, { a: { k: { seen: 2 } } }, false],
  [{ ignore: ["/a/*/seen"] }, { a: [{ n: 1, seen: 1 }] }, { a: [{ n: 2, seen: 1 }] }, true],
  [{ ignore: ["/a/*/seen"] }, { a: [] }, { a: [{ seen: 1 }] }, true],
  [{ ignore: ["/a/seen"] }, { a: {} }, { a: [] }, true],
  [{ only: ["a"] }, { a: 1, b: 1 }, { a: 1, b: 2 }, false],
  [{ only: ["a"] }, { a: 1, b: 1 }, { b: 1 }, true],
  [{ only: ["/a/b"] }, { a: { b: 1, c: 1 } }, { a: { b: 1, c: 2 } }, false],
  [{ only: ["/a/b"] }, { a: { b: 1 } }, { a: null }, true],
  [{ only: ["/a/b"] }, { a: 1 }, { a: { c: 1 } }, false],
  [{ only: ["a"], ignore: ["/a/seen"] }, { a: { seen: 1 } }, { a: { seen: 2 } }, false],
  [{ only: ["a"], ignore: ["/a/seen"] }, { a: { n: 1 } }, { a: { n: 2 } }, true],
  [{ omit: ["token"] }, { token: 1 }, { token: 2 }, false],
])("with %j, going from %j to %j makes a revision: %s", async (rules, before, after, changed) => {
  const { save } = withRules(rules);
  await save(before);
  expect((await save(after)).changed).toBe(changed);
});

test("a `*` in `ignore` matches the keys of a Map, as it does in `omit`", async () => {
  const record = (seen) => ({ users: new Map([["ada", { name: "Ada", seen }]]) });
  for (const rule of ["omit", "ignore"]) {
    const { save } = withRules({ [rule]: ["/users/*/seen"] });
    await save(record(1));
    expect((await save(record(2))).changed, rule).toBe(false);
  }
});

test.each([{ ignore: ["seen"] }, { only: ["title"] }])(
  "with %j the other field is stored along with the next real change",
  async (rules) => {
    const { save } = withRules(rules);
    await save({ title: "a", seen: 1 });
    expect((await save({ title: "a", seen: 2 })).revision.data.seen).toBe(1);
    expect((await save({ title: "b", seen: 3 })).revision).toMatchObject({
      data: { title: "b", seen: 3 },
      fields: ["title", "seen"],
    });
  },
);

test("a record with nothing but ignored fields is still created, deleted and restored", async () => {
  const { save, trail } = withRules({ ignore: ["seen"] });
  await save({ seen: 1 });
  await trail.markDeleted();
  await save({ seen: 1 });
  expect((await trail.list()).map(({ event }) => event)).toEqual(["create", "delete", "create"]);
});

test("one type's rules leave other types alone", async () => {
  const { revision } = await withRules({ omit: ["a"] }).save({ a: 1 }, { type: "Page" });
  expect(revision.data).toEqual({ a: 1 });
});

test.each([{ ignore: ["seen"] }, { only: ["title"] }])(
  "with %j a revert still gives exactly the data it names",
  async (rules) => {
    const { save, trail } = withRules(rules);
    for (const [seen, title] of ["a", "b", "a"].entries()) await save({ title, seen });
    expect(await trail.revert(1)).toMatchObject({
      changed: true,
      revision: { data: { title: "a", seen: 0 } },
    });
  },
);
