import { setImmediate } from "node:timers/promises";
import { createHistory, exportHistory, importHistory, prune } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { expect, test } from "vitest";
import { upTo } from "../../../tests/support/run.js";

const type = "Post";

async function filled(storage) {
  const history = createHistory({ storage });
  await history.storeMany(
    upTo(12).map((n) => ({ id: n % 3, n })),
    { type },
  );
  return history;
}

/** A storage that takes a turn of the event loop for each change, and refuses it once closed. */
function closable() {
  const storage = memoryStorage();
  let isClosed = false;
  const slowly =
    (method) =>
    async (...args) => {
      await setImmediate();
      if (isClosed) throw new Error("closed");
      return storage[method](...args);
    };
  const close = async () => void (isClosed = true);
  return { ...storage, store: slowly("store"), remove: slowly("remove"), close };
}

test.each([
  [{}, 9],
  [{ type, id: 1 }, 3],
])("close waits for a prune of %j", async (selection, removed) => {
  const history = await filled(closable());
  const pruning = prune(history, { ...selection, keep: 1 });
  await history.close();
  expect(await pruning).toEqual({ removed });
});

test("close waits for an import", async () => {
  const history = createHistory({ storage: closable() });
  const importing = importHistory(history, exportHistory(await filled(memoryStorage())));
  await history.close();
  expect(await importing).toEqual({ imported: 12, skipped: 0 });
});

test("a commit waits for an import that its work did not await", async () => {
  const storage = { ...closable(), transaction: (work) => work({}) };
  const history = createHistory({ storage });
  const lines = exportHistory(await filled(memoryStorage()));
  let importing;
  await history.transaction(() => void (importing = importHistory(history, lines)));
  expect(await importing).toEqual({ imported: 12, skipped: 0 });
});
