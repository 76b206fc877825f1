import { memoryStorage } from "revtrail/memory";
import { expect, test } from "vitest";
import { codeOf, failure, KEY, setUp, tick } from "./support.js";

function logging() {
  const [inner, log] = [memoryStorage(), []];
  const storage = {
    ...inner,
    store: async (row) => (await tick(), log.push(row.number), inner.store(row)),
    close: async () => void log.push("closed"),
  };
  return { log, ...setUp({ storage }) };
}

test("close finishes pending writes, those of views too, then closes the storage once", async () => {
  const { history, save, trail, log } = logging();
  const writes = [save({ n: 1 }), history.using({}).store({ n: 2 }, KEY), trail.markDeleted()];
  await Promise.all([history.close(), history.close()]);
  expect(log).toEqual([1, 2, 3, "closed"]);
  await Promise.all(writes);
});

test("a pending write that fails does not fail the close", async () => {
  const { history, save, log } = logging();
  const failed = codeOf(save({}, { expect: 5 }));
  await history.close();
  expect([await failed, log]).toEqual(["CONFLICT", ["closed"]]);
});

test("calls after close are refused, through views and trails too", async () => {
  const { history, save, trail } = logging();
  const view = history.using({});
  const closing = history.close();
  for (const call of [() => save({}), () => view.store({}, KEY), () => trail.list()]) {
    expect(await codeOf(call)).toBe("STORAGE");
  }
  await closing;
});

test("closing a view waits for the writes and leaves the history open", async () => {
  const { history, save, log } = logging();
  const view = history.using({});
  const write = view.store({ n: 1 }, KEY);
  await view.close();
  expect(log).toEqual([1]);
  await Promise.all([write, save({ n: 2 })]);
  expect(log).toEqual([1, 2]);
});

test("`await using` closes at the end of the block", async () => {
  const { history, log } = logging();
  {
    await using scoped = history;
    void scoped.store({}, KEY);
  }
  expect(log).toEqual([1, "closed"]);
});

test("a storage that fails to close is reported with the cause", async () => {
  const cause = new Error("stuck");
  const { history } = setUp({
    storage: { ...memoryStorage(), close: () => Promise.reject(cause) },
  });
  expect(await failure(history.close())).toMatchObject({ code: "STORAGE", cause });
});
