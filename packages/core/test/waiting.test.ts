import { find, verify } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { describe, expect, test } from "vitest";
import { gate, KEY, setUp, tick } from "./support.js";

// A deadlock shows as a time-out.
const options = { timeout: 20_000 };

function withTransactions() {
  const log = [];
  const storage = {
    ...memoryStorage(),
    transaction: (work) => work({}).finally(() => log.push("commit")),
    close: async () => void log.push("close"),
  };
  return { log, ...setUp({ storage }) };
}

describe("closing", options, () => {
  test("a view that is disposed inside a transaction waits for its writes, not for the commit", async () => {
    const { history, rows } = withTransactions();
    await history.transaction(async () => {
      {
        await using view = history.using({ actor: "ada" });
        void view.store({}, KEY);
      }
      expect(await rows()).toHaveLength(1);
    });
  });

  test("a view can be closed inside the transaction that it began", async () => {
    const { history, log } = withTransactions();
    const view = history.using({});
    await view.transaction(() => view.close());
    expect(log).toEqual(["commit"]);
  });

  test("a history that is closed inside a transaction closes its storage after the commit", async () => {
    const { history, log } = withTransactions();
    await history.transaction(() => history.close());
    await history.close();
    expect(log).toEqual(["commit", "close"]);
  });

  test("a history can be closed inside a transaction on another storage", async () => {
    const [{ history, log }, other] = [withTransactions(), withTransactions()];
    await history.using({ storage: other.storage }).transaction(() => history.close());
    await history.close();
    expect([other.log, log]).toEqual([["commit"], ["close"]]);
  });

  test("a failure to close after the commit is reported by the next close", async () => {
    const close = () => Promise.reject(new Error("stuck"));
    const { history } = setUp({ storage: { ...withTransactions().storage, close } });
    await history.transaction(() => history.close());
    await tick();
    await expect(history.close()).rejects.toThrow("stuck");
  });

  test("a view waits for the views made from it, but not for a write of someone else's", async () => {
    const inner = memoryStorage();
    const stuck = gate();
    const store = async (row) => (await (row.id === "2" ? stuck.opened : tick()), inner.store(row));
    const { history, save, rows } = setUp({ storage: { ...inner, store } });
    const other = save({}, { id: 2 });
    const view = history.using({});
    void view.using({ actor: "ada" }).store({}, KEY);
    await view.close();
    expect(await rows()).toHaveLength(1);
    stuck.open();
    await other;
  });

  test.each([
    ["verify", verify],
    ["find", find],
  ])("close waits for %s", async (_, call) => {
    const inner = memoryStorage();
    const log = [];
    async function* scan(hints) {
      await tick();
      yield* inner.scan(hints);
      log.push("scanned");
    }
    const { history } = setUp({
      storage: { ...inner, scan, close: async () => log.push("close") },
    });
    await Promise.all([call(history), history.close()]);
    expect(log).toEqual(["scanned", "close"]);
  });
});
