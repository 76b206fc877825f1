// A small Postgres adapter, as someone outside this project would write it: from the public
// contract, the kit, a driver, and the SQL that the adapter guide offers.
import { readFileSync } from "node:fs";
import pg from "pg";
import {
  batched,
  connectionSettings,
  keyText,
  once,
  paged,
  storageError,
  withDeadline,
} from "revtrail/adapter-kit";

const guide = readFileSync(new URL("../../../docs/writing-an-adapter.md", import.meta.url), "utf8");
export const [CREATE_TABLES, STORE] = [...guide.matchAll(/^```sql\n([^]*?)^```$/gm)].map(
  ([, sql]) => sql,
);

const NO_BOUND = 2 ** 53;
const POSITION = [
  `(revision::json->>'at')::bigint`,
  "number",
  `revision::json->>'cid' COLLATE "C"`,
];

/** The namespace is a schema. `statements` lists the SQL that was sent. */
export function outsideStorage(options) {
  const { url, namespace, timeout } = connectionSettings(options, {
    owner: "outsideStorage",
    clientOption: "pool",
  });
  const pool = new pg.Pool({ connectionString: url, options: `-c search_path=${namespace}` });
  pool.on("error", () => {});
  const createTables = once(() => pool.query(`CREATE SCHEMA ${namespace}; ${CREATE_TABLES}`));
  const statements = [];

  async function query(text, values) {
    statements.push(text);
    try {
      const answer = createTables().then(() => pool.query(text, values));
      return await withDeadline(timeout, answer);
    } catch (error) {
      throw storageError("Outside", error, url);
    }
  }

  async function select(clauses, values) {
    const { rows } = await query(`SELECT revision FROM revisions ${clauses}`, values);
    return rows.map(({ revision }) => JSON.parse(revision));
  }

  const getInBatch = batched(
    async (wanted) => {
      const found = await select(
        "WHERE (type, id, number) IN (SELECT * FROM unnest($1::text[], $2::text[], $3::bigint[]))",
        ["type", "id", "number"].map((column) => wanted.map((item) => item[column])),
      );
      return wanted.map((item) =>
        found.find((other) => keyText(other) === keyText(item) && other.number === item.number),
      );
    },
    { size: 32, concurrency: 4 },
  );

  return {
    statements,
    pool,

    async store(revision) {
      const { type, id, number } = revision;
      const { rowCount } = await query(STORE, [type, id, number, JSON.stringify(revision)]);
      return rowCount === 1;
    },

    list: ({ type, id }, { order, after = 0, before = NO_BOUND, limit }) =>
      select(
        `WHERE type = $1 AND id = $2 AND number > $3 AND number < $4
         ORDER BY number ${order === "oldest" ? "ASC" : "DESC"} LIMIT $5`,
        [type, id, after, before, limit],
      ),

    get: ({ type, id }, number) => getInBatch({ type, id, number }),

    async remove({ type, id }, { before = NO_BOUND }) {
      await createTables();
      const client = await pool.connect();
      const onRecord = (start, end = "", values = []) =>
        client.query(`${start} WHERE type = $1 AND id = $2 ${end}`, [type, id, ...values]);
      try {
        await client.query("BEGIN");
        const newest = await onRecord("SELECT FROM newest", "FOR UPDATE");
        if (newest.rowCount === 0) return 0;
        const removed = await onRecord("DELETE FROM revisions", "AND number < $3", [before]);
        await onRecord("DELETE FROM newest", "AND number < $3", [before]);
        return removed.rowCount;
      } finally {
        await client.query("COMMIT").finally(() => client.release()); // rolls back after an error
      }
    },

    scan(hints) {
      const [direction, beyond] = hints.order === "oldest" ? ["ASC", ">"] : ["DESC", "<"];
      const orderBy = `ORDER BY ${POSITION.map((column) => `${column} ${direction}`)} LIMIT $1`;
      const whereAfter = `WHERE (${POSITION}) ${beyond} ($2, $3, $4)`;
      return paged(hints, async ({ after, limit }) => {
        const revisions = after
          ? await select(`${whereAfter} ${orderBy}`, [limit, after.at, after.number, after.cid])
          : await select(orderBy, [limit]);
        return { revisions, isFull: revisions.length === limit };
      });
    },

    close: once(() => pool.end()),
  };
}
