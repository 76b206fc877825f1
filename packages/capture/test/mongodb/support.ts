import { MongoClient } from "mongodb";
import { createHistory } from "revtrail";
import { captureMongodb } from "revtrail/capture";
import { bsonCodecs } from "revtrail/mongodb";
import { onTestFinished } from "vitest";
import { servers } from "../../../../tests/support/servers.js";
import { freshNamespace } from "../../../../tests/support/setups.js";

/**
 * An app with a database of its own, which has an empty collection of posts. Its history is in
 * memory, unless `historyOptions` says otherwise. `start` sets capture up, with no worker.
 */
export async function createApp(historyOptions = {}, server = servers.mongodbReplicaSet) {
  const url = server.replace(/(?<=\/\/[^/]*\/)[^?]*/, freshNamespace());
  const client = new MongoClient(url);
  onTestFinished(() => client.close());
  const db = client.db();
  const history = createHistory({ storage: "memory:", codecs: bsonCodecs, ...historyOptions });
  onTestFinished(() => history.close());
  const errors = [];

  return {
    url,
    client,
    db,
    posts: await db.createCollection("posts"),
    history,
    errors,
    /** A record's revisions, oldest first. */
    trail: (id, type = "Post") => history.of(type, id).list({ order: "oldest", limit: 1000 }),
    async start({ history: own = history, ...options } = {}) {
      const onError = (error) => errors.push(error);
      const defaults = { url, collections: { posts: "Post" }, worker: false, onError };
      const capture = await captureMongodb(own, { ...defaults, ...options });
      onTestFinished(() => capture.close());
      return capture;
    },
  };
}

/** As `createApp`, with capture started and its baseline complete. */
export async function createCapturedApp(historyOptions, server) {
  const app = await createApp(historyOptions, server);
  const capture = await app.start();
  await capture.flush();
  return {
    ...app,
    capture,
    /** Flushes, and returns each of a record's revisions as its event and its data. */
    async changes(id, type) {
      await capture.flush();
      return (await app.trail(id, type)).map(({ event, data }) => [event, data]);
    },
  };
}
