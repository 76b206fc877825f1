import pg from "pg";
import { createHistory } from "revtrail";
import { capturePostgres } from "revtrail/capture";
import { onTestFinished } from "vitest";
import { servers } from "../../../../tests/support/servers.js";
import { freshNamespace } from "../../../../tests/support/setups.js";

/** Creates an empty database, and returns its URL. It stays until the server is thrown away. */
export async function createDatabase(server = servers.postgres) {
  const name = freshNamespace();
  const admin = new pg.Client(server);
  await admin.connect();
  await admin.query(`CREATE DATABASE ${name}`).finally(() => admin.end());
  return Object.assign(new URL(server), { pathname: name }).href;
}

/** Returns a client that is closed when the test ends. */
export async function connectTo(url, driver = pg) {
  const client = new driver.Client(url);
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

export const POSTS = "CREATE TABLE posts (id int PRIMARY KEY, title text)";

/**
 * An app with a database of its own, in which `schemaSql` has run. Its history is in memory, unless
 * `historyOptions` says otherwise. `start` sets capture up, with no worker.
 */
export async function createApp(schemaSql = POSTS, historyOptions = {}, server = servers.postgres) {
  const url = await createDatabase(server);
  const client = await connectTo(url);
  await client.query(schemaSql);
  const history = createHistory({ storage: "memory:", ...historyOptions });
  onTestFinished(() => history.close());
  const errors = [];

  return {
    url,
    history,
    errors,
    sql: async (text, values) => (await client.query(text, values)).rows,
    /** A record's revisions, oldest first. */
    trail: (id, type = "Post") => history.of(type, id).list({ order: "oldest", limit: 1000 }),
    async start({ history: own = history, ...options } = {}) {
      const onError = (error) => errors.push(error);
      const defaults = { url, tables: { posts: "Post" }, worker: false, onError };
      const capture = await capturePostgres(own, { ...defaults, ...options });
      onTestFinished(() => capture.close());
      return capture;
    },
  };
}

/** As `createApp`, with capture started and its baseline complete. */
export async function createCapturedApp(schemaSql, { tables, ...historyOptions } = {}) {
  const app = await createApp(schemaSql, historyOptions);
  const capture = await app.start(tables && { tables });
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
