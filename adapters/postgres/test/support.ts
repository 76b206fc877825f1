import pg from "pg";
import { createHistory } from "revtrail";
import { postgresStorage } from "revtrail/postgres";
import { onTestFinished, vi } from "vitest";
import { servers } from "../../../tests/support/servers.js";
import { freshNamespace } from "../../../tests/support/setups.js";

// Everything that these open is closed when the test ends.

export const type = "Post";

export function poolOf(config = {}, Pool = pg.Pool) {
  const pool = new Pool({ connectionString: servers.postgres, ...config }).on("error", () => {});
  onTestFinished(() => pool.end());
  return pool;
}

/** A connection outside any pool, which has run `sql`. */
export async function sessionOf(sql = "", url = servers.postgres) {
  const client = new pg.Client(url).on("error", () => {});
  await client.connect();
  onTestFinished(() => client.end());
  await client.query(sql);
  return client;
}

/** A history on a fresh table. Without a `url` or a `pool`, it gets a new caller-owned pool. */
export function open({ namespace = freshNamespace(), ...options } = {}) {
  const pool = options.url ? undefined : (options.pool ?? poolOf());
  const storage = postgresStorage({ ...options, pool, namespace });
  const history = createHistory({ storage });
  onTestFinished(() => history.close());
  return {
    pool,
    namespace,
    storage,
    history,
    store: (n, id = 1) => history.store({ id, n }, { type }),
    /** The values of `n` in a record's trail, oldest first. */
    trail: async (id = 1) =>
      (await history.of(type, id).list()).map(({ data }) => data.n).reverse(),
    joining: (client) => history.using({ storageOptions: { client } }),
  };
}

export async function countOf(client, from, values = []) {
  return Number((await client.query(`SELECT count(*) FROM ${from}`, values)).rows[0].count);
}

/** Resolves once `count` sessions are waiting for a lock that `holder` has. */
export function untilBlockedBy(holder, count = 1) {
  const waiters = "pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid))";
  const isBlocking = async () => (await countOf(holder, waiters)) >= count;
  return vi.waitUntil(isBlocking, { timeout: 30_000, interval: 10 });
}

/** Returns a list that fills with the statements that the pool's clients send. */
export function watchStatements(pool) {
  const statements = [];
  pool.on("connect", (client) => {
    const query = client.query.bind(client);
    client.query = (config, ...rest) => {
      statements.push(config);
      return query(config, ...rest);
    };
  });
  return statements;
}
