import { describe, expect, test } from "vitest";
import { codeOf, failure, setUp, T0 } from "./support.js";

describe("delete and revert", () => {
  test("numbers only rise, the gap has no revision in force, and a second revert is unchanged", async () => {
    const at = (seconds) => new Date(T0 + seconds * 1000);
    const { save, trail } = setUp();
    await save({ a: 1 }, { at: at(1) });
    await save({ a: 2 }, { at: at(2) });
    await trail.markDeleted({ at: at(3), actor: "ada" });
    expect(await trail.current()).toBeUndefined();
    expect(await trail.newest()).toMatchObject({ event: "delete", data: { a: 2 }, actor: "ada" });

    const revision = { number: 4, event: "revert", data: { a: 2 }, fields: [] };
    expect(await trail.revert(2, { at: at(5) })).toMatchObject({ changed: true, revision });
    expect(await trail.revert(2)).toMatchObject({ changed: false, revision });
    const inForce = await Promise.all([2, 3, 4, 5].map((seconds) => trail.at(at(seconds))));
    expect(inForce.map((found) => found?.number)).toEqual([2, undefined, undefined, 4]);
  });

  test("a second delete is unchanged", async () => {
    const { save, trail } = setUp();
    await save({ a: 1 });
    await trail.markDeleted();
    expect(await trail.markDeleted()).toMatchObject({ changed: false, revision: { number: 2 } });
  });

  test("a store after a delete is a create, compared with the data that the delete kept", async () => {
    const { save, trail } = setUp();
    await save({ a: 1, b: 1 });
    await trail.markDeleted();
    await save({ a: 1, b: 2 });
    expect((await trail.list({ changes: true }))[0]).toMatchObject({
      number: 3,
      event: "create",
      fields: ["b"],
      changes: [{ op: "replace", path: "/b", value: 2, old: 1 }],
    });
  });

  test("what is not there cannot be deleted, reverted to or patched", async () => {
    const { save, trail } = setUp();
    expect(await codeOf(trail.markDeleted())).toBe("NOT_FOUND");
    expect(await codeOf(trail.patch([]))).toBe("NOT_FOUND");
    await save({ a: 1 });
    await trail.markDeleted();
    expect(await codeOf(trail.patch([]))).toBe("NOT_FOUND");
    expect(await codeOf(trail.revert(0))).toBe("NOT_FOUND");
    expect(await codeOf(trail.revert(3))).toBe("NOT_FOUND");
  });
});

describe("erase", () => {
  test("it removes and counts one record's revisions, and the next store starts afresh", async () => {
    const { save, trail, history, rows } = setUp();
    await Promise.all([save({ a: 1 }), save({ a: 2 }), save({ a: 1 }, { id: 10 })]);
    expect([await trail.erase(), await trail.erase(), await rows()]).toEqual([2, 0, []]);
    expect(await history.of("Post", 10).list()).toHaveLength(1);
    expect((await save({ a: 2 })).revision).toMatchObject({ number: 1, parent: null });
  });
});

describe("patch", () => {
  async function holding(record) {
    const made = setUp();
    await made.save(record);
    return made;
  }

  test("it keeps the order of keys and the types of the values that it leaves", async () => {
    const { trail } = await holding({ z: 1, on: new Date(1), big: 2n });
    const { revision } = await trail.patch([
      { op: "replace", path: "/z", value: new Set([1]) },
      { op: "copy", from: "/on", path: "/a" },
    ]);
    expect(Object.entries(revision.data)).toStrictEqual(
      Object.entries({ z: new Set([1]), on: new Date(1), big: 2n, a: new Date(1) }),
    );
  });

  test.each([
    ["a failed test", { op: "test", path: "/on", value: "1970-01-01T00:00:00.001Z" }, "/on"],
    ["a path into a Date", { op: "add", path: "/on/year", value: 1 }, "/on/year"],
    ["an array's length", { op: "replace", path: "/list/length", value: 0 }, "/list/length"],
    ["an inherited key", { op: "remove", path: "/toString" }, "/toString"],
    ["a prototype", { op: "add", path: "/__proto__/polluted", value: 1 }, "/__proto__/polluted"],
    ["a move into itself", { op: "move", from: "/list", path: "/list/0" }, ""],
    ["a result that is no record", { op: "replace", path: "", value: [] }, ""],
    ["the removal of the record", { op: "remove", path: "" }, ""],
    ["a bad escape", { op: "add", path: "/~2", value: 1 }, ""],
    ["an operation that is null", null, ""],
  ])("%s fails the whole patch", async (_, operation, path) => {
    const { trail, rows } = await holding({ on: new Date(1), list: [1] });
    const patch = [{ op: "add", path: "/first", value: 1 }, operation];
    expect(await failure(trail.patch(patch))).toMatchObject({ code: "INVALID_VALUE", path });
    expect(await rows()).toHaveLength(1);
    expect({}.polluted).toBeUndefined();
  });

  test("keys named like members of Object are ordinary keys", async () => {
    const { trail, rows } = await holding({
      constructor: { prototype: {} },
      a: { hasOwnProperty: 1 },
    });
    await trail.patch([
      { op: "test", path: "/a", value: { hasOwnProperty: 1 } },
      { op: "add", path: "/constructor/prototype/x", value: 1 },
      { op: "move", from: "/a", path: "/__proto__" },
    ]);
    expect((await rows())[1].data).toBe(
      '{"constructor":{"prototype":{"x":1}},"__proto__":{"hasOwnProperty":1}}',
    );
  });

  test("the operations are captured at the call, and never altered", async () => {
    const { trail } = await holding({});
    const value = [1];
    const patched = trail.patch([
      { op: "add", path: "/list", value },
      { op: "add", path: "/list/-", value: 2 },
    ]);
    value.push("late");
    expect((await patched).revision.data).toEqual({ list: [1, 2] });
    expect(value).toEqual([1, "late"]);
  });
});
