import { describe, expect, test } from "vitest";
import { codeOf, failure, numbersOf, setUp, T0, tick, upTo } from "./support.js";

describe("repeats", () => {
  test("another key order, then ten copies at once, are all the first revision", async () => {
    const { save, rows } = setUp();
    const { revision } = await save({ a: 1, b: 2 }, { actor: "first" });
    const repeats = await Promise.all(upTo(10).map(() => save({ b: 2, a: 1 }, { actor: "later" })));
    expect(repeats).toEqual(Array(10).fill({ revision, changed: false }));
    expect(await rows()).toHaveLength(1);
  });

  test("A, B, A is three revisions, two of them with one contentId", async () => {
    const { save, trail } = setUp({ now: () => T0 });
    for (const a of ["A", "B", "A"]) await save({ a });
    const revisions = await trail.list();
    expect(revisions[0].contentId).toBe(revisions[2].contentId);
    expect(new Set(revisions.map(({ cid }) => cid)).size).toBe(3);
  });

  test("`force` appends an unchanged record", async () => {
    const { save } = setUp();
    await save({ a: 1 });
    expect(await save({ a: 1 }, { force: true })).toMatchObject({
      changed: true,
      revision: { number: 2, event: "update", fields: [] },
    });
  });
});

describe("expect", () => {
  test("a write goes through on the newest number, and on 0 for a new record", async () => {
    const { save } = setUp();
    await save({ a: 1 }, { expect: 0 });
    expect((await save({ a: 2 }, { expect: 1 })).revision.number).toBe(2);
  });

  test.each([0, 2])("every write fails on %i at revision 1, even an unchanged one", async (n) => {
    const { save, trail, rows } = setUp();
    await save({ a: 1 });
    const options = { expect: n };
    for (const write of [
      () => save({ a: 1 }, options),
      () => save({ a: 2 }, { ...options, force: true }),
      () => trail.patch([], options),
      () => trail.revert(1, options),
      () => trail.markDeleted(options),
    ]) {
      expect(await failure(write)).toMatchObject({ code: "CONFLICT", expected: n, actual: 1 });
    }
    expect(await rows()).toHaveLength(1);
  });
});

describe("time", () => {
  test("a frozen clock and one that runs backwards keep the order, and `at` never falls", async () => {
    const times = [T0, T0, T0 - 3_600_000];
    const { save, trail } = setUp({ now: () => new Date(times.shift()) });
    for (const a of upTo(3)) await save({ a });
    expect(await trail.list()).toMatchObject(
      [3, 2, 1].map((number) => ({ number, at: new Date(T0) })),
    );
  });

  test("without `now` it is the system's time", async () => {
    const before = Date.now();
    const { revision } = await setUp().save({});
    expect(+revision.at).toBeGreaterThanOrEqual(before);
    expect(+revision.at).toBeLessThanOrEqual(Date.now());
  });

  test("an explicit time may equal the parent's, but not precede it", async () => {
    const { save } = setUp();
    await save({ a: 1 }, { at: new Date(T0) });
    const error = await failure(save({ a: 2 }, { at: new Date(T0 - 1) }));
    expect(error).toMatchObject({ code: "INVALID_VALUE", path: "/at" });
    expect((await save({ a: 2 }, { at: new Date(T0) })).revision.number).toBe(2);
  });

  test.each([
    ["0001-01-01T00:00:00.000Z", -1],
    ["9999-12-31T23:59:59.999Z", 1],
  ])("%s is the last time allowed on its side", async (text, beyond) => {
    const { save } = setUp();
    expect(await codeOf(save({}, { at: new Date(Date.parse(text) + beyond) }))).toBe(
      "INVALID_VALUE",
    );
    expect((await save({}, { at: new Date(text) })).revision.at.toISOString()).toBe(text);
  });
});

describe("storeMany", () => {
  const post = { type: "Post" };

  test("it gives a result for each record in order, repeats of one record included", async () => {
    const records = [{ id: 1, a: 1 }, { id: 2 }, { id: 1, a: 2 }, { id: 1, a: 2 }];
    const results = await setUp().history.storeMany(records.values(), { ...post, actor: "ada" });
    expect(results).toMatchObject([
      { changed: true, revision: { id: "1", number: 1, actor: "ada" } },
      { changed: true, revision: { id: "2", number: 1, actor: "ada" } },
      { changed: true, revision: { id: "1", number: 2 } },
      { changed: false, revision: { id: "1", number: 2 } },
    ]);
  });

  test("no records give no results", async () => {
    expect(await setUp().history.storeMany([])).toEqual([]);
  });

  test.each([
    ["INVALID_KEY", {}],
    ["INVALID_VALUE", { id: 2, a: /a/ }],
    ["TOO_LARGE", { id: 2, a: "x".repeat(5e6) }],
  ])("a last record that is %s keeps all from being written", async (code, bad) => {
    const { history, rows } = setUp();
    expect(await codeOf(history.storeMany([{ id: 1 }, bad], post))).toBe(code);
    await history.close();
    expect(await rows()).toEqual([]);
  });

  test("after a storage failure nothing more starts, and what was running has landed", async () => {
    const { storage: inner, rows } = setUp();
    const store = async (row) => {
      if (row.id === "2") throw new Error("disk full");
      await tick();
      return inner.store(row);
    };
    const { history } = setUp({ storage: { ...inner, store } });
    const records = [{ id: 1, a: 1 }, { id: 2 }, { id: 1, a: 2 }];
    expect(await codeOf(history.storeMany(records, post))).toBe("STORAGE");
    expect(numbersOf(await rows())).toEqual([1]);
  });
});
