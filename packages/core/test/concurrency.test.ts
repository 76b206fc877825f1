import { memoryStorage } from "revtrail/memory";
import { afterEach, describe, expect, test, vi } from "vitest";
import { codeOf, failure, gate, KEY, numbersOf, setUp, tick, upTo } from "./support.js";

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

/** Writes queue per storage object, so each rival gets its own, as another process would. */
const rival = (shared, overrides = {}) => setUp({ storage: { ...shared, ...overrides } });

/** A writer whose first `times` attempts each lose to `interfere`. */
function outrun(shared, times, interfere) {
  let attempts = 0;
  return rival(shared, {
    async store(row) {
      if (attempts++ < times) await interfere(attempts);
      return shared.store(row);
    },
  });
}

async function withoutPauses(call) {
  vi.useFakeTimers({ toFake: ["setTimeout"] });
  let settled = false;
  const result = call().finally(() => (settled = true));
  while (!settled) await vi.runAllTimersAsync();
  return result;
}

describe("in one process", () => {
  test("calls land in call order, across views and histories, however slow the first", async () => {
    const inner = memoryStorage();
    const store = async (row) => (row.number === 1 && (await tick()), inner.store(row));
    const { storage, history, save, trail } = rival(inner, { store });
    const results = await Promise.all([
      save({ n: 1 }),
      trail.patch([{ op: "replace", path: "/n", value: 2 }]),
      history.using({ actor: "view" }).store({ n: 3 }, KEY),
      history.storeMany([{ n: 4 }, { n: 5 }], KEY),
      setUp({ storage }).save({ n: 6 }),
      trail.markDeleted(),
      trail.revert(1),
    ]);
    expect(numbersOf(results.flat().map(({ revision }) => revision))).toEqual(upTo(8));
  });

  test("a write that hangs holds up no other record", async () => {
    const [inner, { open, opened }] = [memoryStorage(), gate()];
    const store = async (row) => (row.id === "1" && (await opened), inner.store(row));
    const { save, rows } = rival(inner, { store });
    const hanging = save({});
    expect((await save({}, { id: 2 })).changed).toBe(true);
    expect(await rows()).toEqual([]);
    open();
    await hanging;
  });

  test.each([
    ["a quick failure fails only its own call", 0, ["rejected", "fulfilled", "fulfilled"]],
    ["a slow failure fails the calls behind it too", 10_000, ["rejected", "rejected", "rejected"]],
  ])("%s, and later calls work", async (_, lasts, statuses) => {
    let clock = 0;
    vi.spyOn(performance, "now").mockImplementation(() => clock);
    const inner = memoryStorage();
    const store = vi.fn(inner.store).mockImplementationOnce(async () => {
      clock += lasts;
      throw new Error("no answer");
    });
    const { save } = rival(inner, { store });
    const outcomes = await Promise.allSettled(upTo(3).map((n) => save({ n })));
    expect(outcomes.map(({ status }) => status)).toEqual(statuses);
    expect((await save({ n: 4 })).changed).toBe(true);
  });
});

describe("between processes", () => {
  test("50 writers get the numbers 1 to 50, each told its own, in one chain", async () => {
    const { storage, trail } = setUp();
    const results = await Promise.all(upTo(50).map((n) => rival(storage).save({ n })));
    const revisions = await trail.list({ order: "oldest" });
    expect(numbersOf(revisions)).toEqual(upTo(50));
    expect(results.map(({ revision }) => revisions[revision.number - 1].data.n)).toEqual(upTo(50));
    expect(revisions.slice(1).map(({ parent }) => parent)).toEqual(
      revisions.slice(0, -1).map(({ cid }) => cid),
    );
  });

  test("ten writers of the same content make one revision, and one is told so", async () => {
    const { storage, rows } = setUp();
    const results = await Promise.all(
      upTo(10).map((n) => rival(storage).save({}, { actor: `${n}` })),
    );
    expect(results.filter(({ changed }) => changed)).toHaveLength(1);
    expect(await rows()).toHaveLength(1);
  });

  test("a write with `expect` that loses the race is a CONFLICT", async () => {
    const { storage, save } = setUp();
    const loser = outrun(storage, 1, () => save({ by: "winner" }));
    expect(await failure(loser.save({ by: "loser" }, { expect: 0 }))).toMatchObject({
      code: "CONFLICT",
      expected: 0,
      actual: 1,
    });
  });

  test("a patch that loses the race is applied to the winner's data", async () => {
    const { storage, save } = setUp();
    await save({ list: [] });
    const { trail } = outrun(storage, 1, () => save({ list: ["winner"] }));
    const { revision } = await trail.patch([{ op: "add", path: "/list/-", value: "loser" }]);
    expect(revision).toMatchObject({ number: 3, data: { list: ["winner", "loser"] } });
  });

  test("a slow writer does not take a number that pruning has freed", async () => {
    const { storage, save } = setUp();
    const slow = outrun(storage, 1, async () => {
      for (const n of upTo(3)) await save({ n });
      await storage.remove(KEY, { before: 3 });
    });
    expect((await slow.save({ n: 0 })).revision.number).toBe(4);
  });

  test("a writer that loses 200 races in a row still lands", async () => {
    const { storage, save } = setUp();
    const unlucky = outrun(storage, 200, (n) => save({ n }));
    expect((await withoutPauses(() => unlucky.save({}))).revision.number).toBe(201);
  });

  test("a writer that loses every race gives up with CONFLICT", async () => {
    const { storage, save } = setUp();
    const doomed = outrun(storage, Infinity, (n) => save({ n }));
    const { code, expected, actual } = await withoutPauses(() => failure(doomed.save({})));
    expect([code, actual - expected]).toEqual(["CONFLICT", 1]);
  });

  test("a storage that refuses for no reason is soon given up on", async () => {
    const store = vi.fn(async () => false);
    const { save } = rival(memoryStorage(), { store });
    expect(await withoutPauses(() => codeOf(save({})))).toBe("CONFLICT");
    expect(store.mock.calls.length).toBeGreaterThan(1);
    expect(store.mock.calls.length).toBeLessThanOrEqual(20);
  });
});

describe("lost answers", () => {
  test.each([{}, { force: true }, { expect: 0 }])(
    "a write with %j that is refused because of its own first try is reported once, as changed",
    async (options) => {
      const { storage, rows } = setUp();
      const store = async (row) => (await storage.store(row), storage.store(row));
      const result = await rival(storage, { store }).save({ a: 1 }, options);
      expect(result).toMatchObject({ changed: true, revision: { number: 1 } });
      expect(await rows()).toHaveLength(1);
    },
  );

  test("the write is recognised when another has landed on top of it", async () => {
    const { storage, save, rows } = setUp();
    const store = async (row) => (await storage.store(row), await save({ a: 2 }), false);
    const result = await rival(storage, { store }).save({ a: 1 });
    expect(result).toMatchObject({ changed: true, revision: { number: 1 } });
    expect(await rows()).toHaveLength(2);
  });
});
