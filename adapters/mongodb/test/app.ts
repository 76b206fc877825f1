import { MongoClient } from "mongodb";
import { createHistory, verify } from "revtrail";
import { mongodbStorage } from "revtrail/mongodb";
import { expect, onTestFinished } from "vitest";
import { freshNamespace } from "../../../tests/support/setups.js";

export const type = "Post";

const hasMerge = (pipeline) => pipeline?.at(-1)?.$merge !== undefined;

/** Whether a `commandStarted` event is that of a command that inserts documents. */
export const isInsert = ({ command }) => "insert" in command || hasMerge(command.pipeline);

/** One process of an app: its own client, and a history on it. Both are closed when the test ends. */
export function openApp(url, { namespace = freshNamespace(), client: settings, ...options } = {}) {
  const client = new MongoClient(url, settings);
  const db = client.db();
  const beforeNextInsert = interruptInserts(db);
  const storage = mongodbStorage({ db, namespace, ...options });
  const history = createHistory({ storage });
  onTestFinished(() => history.close().finally(() => client.close()));
  const trail = history.of(type, 1);

  return {
    client,
    namespace,
    collection: client.db().collection(namespace),
    storage,
    history,
    trail,
    beforeNextInsert,
    store: (n, id = 1) => history.store({ id, n }, { type }),

    /** Checks that record 1 has exactly these values of `n`, numbered from 1. */
    async expectTrail(values) {
      const revisions = await trail.list({ order: "oldest" });
      expect(revisions.map(({ number, data }) => [number, data.n])).toEqual(
        values.map((n, index) => [index + 1, n]),
      );
      expect(await verify(history)).toMatchObject({ ok: true });
    },
  };
}

/**
 * Returns a function that runs an action once, after a write's reads and before its insert. To lose
 * the answer, the action calls its argument, which sends the insert, and then throws.
 */
function interruptInserts(db) {
  let pending;
  async function interrupted(send) {
    const action = pending;
    pending = undefined;
    await action?.(send);
    return send();
  }

  const openCollection = db.collection.bind(db);
  db.collection = (...args) => {
    const collection = openCollection(...args);
    const { insertOne, insertMany, aggregate } = collection;
    return Object.assign(collection, {
      insertOne: (...args) => interrupted(() => insertOne.apply(collection, args)),
      insertMany: (...args) => interrupted(() => insertMany.apply(collection, args)),
      aggregate(pipeline, options) {
        const cursor = aggregate.call(collection, pipeline, options);
        return hasMerge(pipeline) ? { toArray: () => interrupted(() => cursor.toArray()) } : cursor;
      },
    });
  };
  return (action) => void (pending = action);
}

/** Runs `work` in a transaction that the app opens and commits itself, with no retry. */
export async function inOwnTransaction({ client, history }, work, options) {
  const session = client.startSession();
  try {
    session.startTransaction(options);
    await work(session, history.using({ storageOptions: { session } }));
    await session.commitTransaction();
  } finally {
    await session.endSession();
  }
}
