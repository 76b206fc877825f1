import { postgresStorage } from "@revtrail/postgres";
import { startPostgres } from "@revtrail/test-servers";
import pg from "pg";
import { concurrently } from "../concurrently.js";
import { chunksOf, CONNECTIONS, type Database, type Setup } from "./database.js";

export interface Postgres extends Database {
  pool: pg.Pool;
}

/** With `batch`, separate calls share statements, as they do when revtrail opens the pool itself. */
export async function openPostgres({
  durable,
  connections = CONNECTIONS,
  batch = true,
}: Setup & { batch?: boolean }): Promise<Postgres> {
  const server = await startPostgres({ durable });
  const pool = new pg.Pool({
    connectionString: server.url,
    max: connections,
    idleTimeoutMillis: 0,
  });
  // Ignore the errors of connections that are still closing when the server stops.
  pool.on("error", () => {});
  await concurrently(connections, () => pool.query("SELECT 1"));

  return {
    name: "Postgres",
    description: `Postgres ${server.version} with fsync ${durable ? "on" : "off"}`,
    url: server.url,
    pool,
    storage: (namespace, isIndexed) =>
      postgresStorage({ pool, namespace, indexData: isIndexed, indexMeta: isIndexed, batch }),

    async baseline(table) {
      await pool.query(`
        CREATE TABLE "${table}" (type text NOT NULL, id text NOT NULL, at timestamptz NOT NULL, actor text, data jsonb NOT NULL);
        CREATE INDEX ON "${table}" (type, id)`);
      const insert = `INSERT INTO "${table}" (type, id, at, actor, data) VALUES ($1, $2, $3, $4, $5)`;
      return ({ type, id, at, actor, data }) =>
        pool.query(insert, [type, id, at, actor, JSON.stringify(data)]);
    },

    async load(table, revisions) {
      for (const chunk of chunksOf(revisions)) {
        const rows = chunk.map(({ at, contentId, meta, data, ...rest }) => {
          const header = JSON.stringify({ ...rest, at: new Date(at), content_id: contentId });
          return `${header.slice(0, -1)},"meta":${meta},"data":${data}}`;
        });
        await pool.query(
          `INSERT INTO "${table}" SELECT * FROM json_populate_recordset(NULL::"${table}", $1)`,
          [`[${rows.join()}]`],
        );
      }
      await pool.query(`VACUUM ANALYZE "${table}"`);
    },

    async fillTable(table, rows) {
      await pool.query(`
        CREATE TABLE "${table}" (id int PRIMARY KEY, title text, views int);
        INSERT INTO "${table}" SELECT n, 'Post ' || n, 0 FROM generate_series(1, ${rows}) n`);
      return () => pool.query(`UPDATE "${table}" SET views = views + 1`);
    },

    async count(table) {
      const { rows } = await pool.query<{ count: string }>(`SELECT count(*) FROM "${table}"`);
      return Number(rows[0]!.count);
    },

    async drop(table) {
      await pool.query(`DROP TABLE "${table}"`);
    },
    async checkpoint() {
      await pool.query("CHECKPOINT");
    },
    close: () => pool.end().finally(() => server.stop()),
  };
}
