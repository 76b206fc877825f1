import { withActor } from "@revtrail/capture";
import pg from "pg";
import { concurrently } from "../concurrently.js";
import { checkAndDrop, openHistory } from "../contender.js";
import { recordOf, storeEdit, type Edit } from "../data/edit.js";
import { CONNECTIONS } from "../databases/database.js";
import type { Postgres } from "../databases/postgres.js";
import { startCapture, type Savers } from "./start.js";

/** The usual audit trigger: the old and the new row as jsonb, indexed by the row's id. No actor. */
const auditTriggerSql = (table: string) => `
  CREATE TABLE "${table}_audit" (number bigserial PRIMARY KEY, table_name text NOT NULL, id text NOT NULL,
    operation text NOT NULL, at timestamptz NOT NULL DEFAULT now(), old jsonb, new jsonb);
  CREATE INDEX ON "${table}_audit" (table_name, id);
  CREATE FUNCTION "${table}_audit"() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    INSERT INTO "${table}_audit" (table_name, id, operation, old, new)
    VALUES (TG_TABLE_NAME, coalesce(NEW.id, OLD.id), TG_OP, to_jsonb(OLD), to_jsonb(NEW));
    RETURN NULL;
  END $$;
  CREATE TRIGGER audit AFTER INSERT OR UPDATE OR DELETE ON "${table}"
    FOR EACH ROW EXECUTE FUNCTION "${table}_audit"()`;

export function postgresSavers(database: Postgres): Savers {
  const { pool } = database;

  async function createTable(table: string) {
    await pool.query(`CREATE TABLE "${table}" (id text PRIMARY KEY, data jsonb NOT NULL)`);
    const upsert = `INSERT INTO "${table}" VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET data = excluded.data`;
    return (client: Pick<pg.Pool, "query">, edit: Edit) =>
      client.query(upsert, [recordOf(edit), JSON.stringify(edit.data)]);
  }

  return {
    async plain(table) {
      const save = await createTable(table);
      return { write: (edit) => save(pool, edit), finish: () => database.drop(table) };
    },

    async captured(table, { worker }) {
      const save = await createTable(table);
      const { history, capture, finish } = await startCapture(database, table, worker);
      const { Pool } = withActor(history, pg);
      const ownPool = new Pool({ connectionString: database.url, max: CONNECTIONS });
      await concurrently(CONNECTIONS, () => ownPool.query("SELECT 1"));
      return {
        capture,
        write: (edit) => history.run({ actor: edit.actor }, () => save(ownPool, edit)),
        async finish(edits) {
          await ownPool.end();
          await finish();
          await checkAndDrop(database, `${table}_history`, edits.length);
          await database.drop(table);
        },
      };
    },

    others: {
      async "a hand-written audit trigger"(table) {
        const save = await createTable(table);
        await pool.query(auditTriggerSql(table));
        return {
          write: (edit) => save(pool, edit),
          async finish(edits) {
            await database.drop(table);
            await checkAndDrop(database, `${table}_audit`, edits.length);
          },
        };
      },

      async "`store` in a transaction"(table) {
        const save = await createTable(table);
        const history = await openHistory(database, `${table}_history`);
        return {
          write: (edit) =>
            history.transaction(async ({ client }: { client: pg.PoolClient }) => {
              await save(client, edit);
              await storeEdit(history, edit);
            }),
          async finish(edits) {
            await database.drop(table);
            await checkAndDrop(database, `${table}_history`, edits.length);
          },
        };
      },
    },
  };
}
