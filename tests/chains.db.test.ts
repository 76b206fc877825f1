import { createHistory } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { describe, expect, onTestFinished, test } from "vitest";
import { upTo } from "./support/run.js";
import { freshNamespace, setups } from "./support/setups.js";

// Capture sends a record's revisions without waiting for the answers.

async function chainOf(id, values) {
  const storage = memoryStorage();
  const history = createHistory({ storage, now: () => 0 });
  for (const value of values) await history.store({ id, value }, { type: "Post" });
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
