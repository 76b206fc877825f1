import { compact, createHistory } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { describe, expect, onTestFinished, test } from "vitest";
import { upTo } from "./support/run.js";
import { freshNamespace, setups } from "./support/setups.js";

// Capture sends a record's revisions without waiting for the answers.

async function chainOf(id, values) {
  const storage = memoryStorage();
  const history = createHistory({ storage, now: () => 0 });
  for (const value of values)
    await history.store({ id, value, body: "A long text. ".repeat(20) }, { type: "Post" });
  return storage.list({ type: "Post", id }, { order: "oldest" });
}

describe.each(setups())("revisions that are sent together, on $name", (setup) => {
  function open() {
    const storage = setup.open({ namespace: freshNamespace() });
    onTestFinished(() => storage.close?.());
    return {
      send: (chain) => Promise.all(chain.map((revision) => storage.storeOnParent(revision))),
      trail: (id) => storage.list({ type: "Post", id }, { order: "oldest" }),
    };
  }

  test("leave no gap, and are stored exactly if their answer says so", async () => {
    const { send, trail } = open();
    const chains = [await chainOf("1", upTo(40)), await chainOf("2", upTo(3))];
    const answers = await Promise.all(chains.map(send));
    for (const [index, chain] of chains.entries()) {
      const stored = chain.filter((_, n) => answers[index][n].stored);
      expect(stored.length).toBeGreaterThan(0);
      expect(stored).toEqual(chain.slice(0, stored.length));
      expect(await trail(chain[0].id)).toEqual(stored);
    }
  });

  test("are stored as deltas under compact, as if they had come one by one", async () => {
    const inner = setup.open({ namespace: freshNamespace() });
    onTestFinished(() => inner.close?.());
    const storage = compact(inner);
    const chain = await chainOf("1", upTo(40));
    await storage.storeOnParent(chain[0]);
    const answers = await Promise.all(chain.slice(1).map((each) => storage.storeOnParent(each)));
    expect(answers).toEqual(Array(39).fill({ stored: true }));

    const key = { type: "Post", id: "1" };
    expect(await storage.list(key, { order: "oldest" })).toEqual(chain);
    const raw = await inner.list(key, { order: "oldest" });
    const snapshots = raw.filter(({ data }, index) => data === chain[index].data);
    expect(snapshots.map(({ number }) => number)).toEqual([1, 33]);
  });

  test("are all refused if the first one is", async () => {
    const { send, trail } = open();
    const [rival] = await chainOf("1", ["rival"]);
    await send([rival]);
    const refusal = { stored: false, newest: rival };
    expect(await send(await chainOf("1", upTo(3)))).toEqual([refusal, refusal, refusal]);
    expect(await trail("1")).toEqual([rival]);
  });

  test("go on from a first one that another writer has stored too", async () => {
    const { send, trail } = open();
    const chain = await chainOf("1", upTo(2));
    await send([{ ...chain[0] }]);
    expect((await send(chain)).map(({ stored }) => stored)).toEqual([false, true]);
    expect(await trail("1")).toEqual(chain);
  });
});
