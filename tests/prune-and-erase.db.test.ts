import { MongoClient } from "mongodb";
import { setTimeout as sleep } from "node:timers/promises";
import { createHistory, prune, verify } from "revtrail";
import { mongodbStorage } from "revtrail/mongodb";
import { describe, expect, onTestFinished, test } from "vitest";
import { upTo } from "./support/run.js";
import { servers } from "./support/servers.js";
import { FOUR, freshNamespace, historyOn, setups } from "./support/setups.js";

const type = "Post";
/** Long enough for `compact` to store deltas. */
const body = "A long text. ".repeat(20);
const versions = (owner, count) => upTo(count).map((n) => ({ id: 1, body, owner, n }));

async function startAgain(history, count) {
  await history.of(type, 1).erase();
  await history.storeMany(versions("new", count), { type });
}

async function expectNewTrail(history, count) {
  const revisions = await history.of(type, 1).list({ order: "oldest" });
  expect(revisions.map(({ data }) => data)).toEqual(versions("new", count));
  expect(await verify(history)).toMatchObject({ ok: true });
}

/** Runs `interruption` once, right before the first call of that method. */
function interrupt(target, method, interruption) {
  const original = target[method];
  target[method] = async (...args) => {
    target[method] = original;
    await interruption();
    return original.apply(target, args);
  };
}

/** A record with five revisions, a history that prunes it, and one as another process has it. */
async function twoHistories(setup, { compact = false, wrap = (storage) => storage } = {}) {
  const namespace = freshNamespace();
  const other = historyOn(setup, { namespace, compact });
  await other.storeMany(versions("old", 5), { type });
  const storage = wrap(setup.open({ namespace }));
  const pruner = createHistory({ storage, compact });
  onTestFinished(() => pruner.close());
  return { storage, pruner, other };
}

describe.each(setups(...FOUR, "sqlite"))(
  "on $name, a trail that is erased and written again",
  (setup) => {
    test.each([
      { selection: {}, length: 1, compact: false },
      { selection: { type, id: 1 }, length: 6, compact: false },
      { selection: {}, length: 2, compact: true },
    ])("right before prune removes stays whole: %j", async ({ selection, length, compact }) => {
      const { storage, pruner, other } = await twoHistories(setup, { compact });
      interrupt(storage, "remove", () => startAgain(other, length));
      expect(await prune(pruner, { ...selection, keep: 2 })).toEqual({ removed: 0 });
      await expectNewTrail(other, length);
    });

    test("right before compact makes a snapshot gets none of the erased data", async () => {
      const { storage, pruner, other } = await twoHistories(setup, { compact: true });
      interrupt(storage, "rewrite", () => startAgain(other, 5));
      await prune(pruner, { keep: 2 });
      await expectNewTrail(other, 5);
    });

    test("while prune makes its plan keeps the revisions that are too young", async () => {
      const { storage, pruner, other } = await twoHistories(setup);
      interrupt(storage, "get", () => startAgain(other, 4));
      await prune(pruner, { type, id: 1, keep: 2 });
      await expectNewTrail(other, 4);
    });
  },
);

test("with a storage that ignores the cid, an erasure by the same history waits for the removal", async () => {
  const wrap = (inner) => ({
    ...inner,
    remove: (key, { before }) => inner.remove(key, { before }),
  });
  const { storage, pruner } = await twoHistories(setups("memory")[0], { wrap });
  let rewriting;
  interrupt(storage, "remove", () => {
    rewriting = startAgain(pruner, 2);
    return Promise.race([rewriting, sleep(50)]);
  });
  await prune(pruner, { keep: 1 });
  await rewriting;
  await expectNewTrail(pruner, 2);
});

describe.runIf(servers.mongodb)("MongoDB, which checks and removes in separate requests,", () => {
  const [standalone] = setups("mongodb, standalone");

  test("spares a trail that is written between the two", async () => {
    const client = new MongoClient(servers.mongodb);
    onTestFinished(() => client.close());
    const namespace = freshNamespace();
    const other = historyOn(standalone, { namespace });
    await other.storeMany(versions("old", 5), { type });

    const db = client.db();
    const openCollection = db.collection.bind(db);
    db.collection = (...args) => {
      const collection = openCollection(...args);
      interrupt(collection, "updateMany", () => startAgain(other, 2));
      return collection;
    };
    await prune(createHistory({ storage: mongodbStorage({ db, namespace }) }), { keep: 1 });
    await expectNewTrail(other, 2);
  });
});
