import fc from "fast-check";
import jsonPatch from "fast-json-patch";
import { expect, test } from "vitest";
import { setUp } from "./support.js";

async function diffOf(before, after) {
  const { save, trail } = setUp();
  await save({ list: before });
  await save({ list: after }, { force: true });
  return trail.diff(1, 2);
}

test("removing one line and editing the next blames neither for the other", async () => {
  const a = { id: "a", price: 2 };
  expect(await diffOf([a, { id: "b", price: 3 }], [{ id: "b", price: 300 }])).toEqual([
    { op: "remove", path: "/list/0", old: a },
    { op: "replace", path: "/list/0/price", old: 3, value: 300 },
  ]);
});

test("swapping two users changes no one's role", async () => {
  const users = [
    { _id: 1, role: "viewer" },
    { _id: 2, role: "admin" },
  ];
  const changes = await diffOf(users, users.toReversed());
  expect(changes.map(({ op }) => op).sort()).toEqual(["add", "remove"]);
  expect(changes[0].value ?? changes[0].old).toEqual(changes[1].value ?? changes[1].old);
});

test("an item that takes another's place is not an edit of it", async () => {
  const [old, value] = [1n, 2n].map((id) => ({ id, name: `no. ${id}` }));
  expect(await diffOf([old], [value])).toEqual([
    { op: "remove", path: "/list/0", old },
    { op: "add", path: "/list/0", value },
  ]);
});

test("a new item that has no id yet does not disturb the pairing", async () => {
  expect(await diffOf([{ id: 1, qty: 1 }], [{ qty: 5 }, { id: 1, qty: 2 }])).toEqual([
    { op: "add", path: "/list/0", value: { qty: 5 } },
    { op: "replace", path: "/list/1/qty", old: 1, value: 2 },
  ]);
});

test("any diff of such lists is a valid patch, and never changes a unique id", async () => {
  const item = fc.record({ id: fc.nat(6), n: fc.nat(2) }, { requiredKeys: ["n"] });
  const list = fc.array(item, { maxLength: 6 }).map((items) => items.map((each) => ({ ...each })));
  const hasUniqueIds = (items) => {
    const ids = items.flatMap(({ id }) => id ?? []);
    return new Set(ids).size === ids.length;
  };
  const property = fc.asyncProperty(list, list, async (before, after) => {
    const changes = await diffOf(before, after);
    const { newDocument } = jsonPatch.applyPatch(structuredClone({ list: before }), changes, true);
    expect(newDocument.list).toEqual(after);
    if (hasUniqueIds(before) && hasUniqueIds(after))
      expect(changes.filter(({ path }) => path.endsWith("/id"))).toEqual([]);
  });
  await fc.assert(property, { seed: 11, numRuns: 400 });
});
