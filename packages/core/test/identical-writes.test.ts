import { memoryStorage } from "revtrail/memory";
import { describe, expect, test } from "vitest";
import { KEY, setUp, T0 } from "./support.js";

/** Two writers whose clocks are behind the parent's time, so both make the very same revision. */
async function rivals(methodsOf) {
  const shared = memoryStorage();
  const { save, trail } = setUp({ storage: shared, now: () => T0 + 10 });
  await save({ list: [] });
  const writers = [1, 2].map((n) => setUp({ storage: methodsOf(shared), now: () => T0 + n }));
  return { trail, both: (call) => Promise.allSettled(writers.map(call)) };
}
const append = [{ op: "add", path: "/list/-", value: "x" }];

describe.each([
  ["a storage that can tell", (shared) => ({ ...shared })],
  ["a storage with three methods", ({ store, list, get }) => ({ store, list, get })],
])("on %s, two writers that make the same revision", (_, methodsOf) => {
  test("both have their patch applied", async () => {
    const { trail, both } = await rivals(methodsOf);
    await both((writer) => writer.trail.patch(append));
    expect((await trail.newest()).data.list).toEqual(["x", "x"]);
  });

  test("do not both win with `expect`", async () => {
    const { both } = await rivals(methodsOf);
    const outcomes = await both((writer) => writer.save({ list: [1] }, { expect: 1 }));
    expect(outcomes.map(({ reason }) => reason?.code).sort()).toEqual(["CONFLICT", undefined]);
  });

  test("both have their forced write stored", async () => {
    const { trail, both } = await rivals(methodsOf);
    await both((writer) => writer.save({ list: [] }, { force: true }));
    expect((await trail.newest()).number).toBe(3);
  });
});

test("a patch that is sent twice is applied once, also when its time was raised", async () => {
  const storage = memoryStorage();
  await setUp({ storage, now: () => T0 + 10 }).save({ list: [] });
  const store = async (row) => (await storage.store(row), storage.store(row));
  const { history } = setUp({ storage: { ...storage, store }, now: () => T0 });
  const { revision } = await history.of(KEY.type, KEY.id).patch(append);
  expect([revision.number, revision.data.list]).toEqual([2, ["x"]]);
});
