import type { Config } from "@revtrail/core/internal";
import { randomUUID } from "node:crypto";
import type { Source } from "../source.js";
import { createBaselines } from "./baselines.js";
import { millisecondsSql, type Database } from "./database.js";
import { createQueue } from "./queue.js";
import { createRowParser } from "./rows.js";
import { createSetup, type PostgresSettings } from "./setup.js";
import { IS_ARRAY_SQL } from "./sql/omit.js";
import { createWriteBack } from "./undo/write-back.js";

/** Sets capture up, and returns the source. */
export async function openSource(
  database: Database,
  config: Config,
  settings: PostgresSettings,
): Promise<Source> {
  const { query, schema } = database;
  const setup = createSetup(database, config, settings);
  await setup.ensure();

  const arrayTypes = await query(
    `SELECT oid::text, typelem::text FROM pg_catalog.pg_type
    WHERE typnamespace = 'pg_catalog'::regnamespace AND ${IS_ARRAY_SQL}`,
  );
  const elementTypes = new Map(arrayTypes.map(([oid, element]) => [Number(oid), Number(element)]));
  const parseRow = createRowParser(config, elementTypes);
  const worker = randomUUID();

  return {
    ...createQueue(database, parseRow),
    ...createBaselines(database, parseRow),
    ...createWriteBack(database, parseRow, elementTypes),
    checkTables: setup.checkTables,
    restartBaseline: setup.restartBaseline,
    remove: setup.remove,
    close: database.close,

    async claim(milliseconds) {
      const rows = await query(
        `UPDATE ${schema}.lease SET worker = $1, until = now() + $2 * interval '1 millisecond'
        WHERE worker = $1 OR until < now() RETURNING worker`,
        [worker, milliseconds],
      );
      return rows.length > 0;
    },

    async release() {
      await query(`UPDATE ${schema}.lease SET until = '-infinity' WHERE worker = $1`, [worker]);
    },

    async status() {
      const [row] = await query(
        `SELECT sum(count)::text, (SELECT count(*) FROM ${schema}.failed)::text, ${millisecondsSql("min(at)")}
        FROM (
          SELECT count(*), min(at) AS at FROM ${schema}.queue
          UNION ALL
          SELECT greatest(1, (SELECT sum(reltuples::bigint) FROM ${schema}.parts_of(relation) part
              JOIN pg_catalog.pg_class ON oid = part WHERE relkind = 'r')
            - coalesce((baseline_progress ->> 'rowCount')::bigint, 0)) , baseline_at
          FROM ${schema}.tables WHERE baseline_at IS NOT NULL
        ) waiting`,
      );
      const [waiting, failed, oldest] = row!;
      return {
        waiting: Number(waiting),
        failed: Number(failed),
        oldest: oldest ? new Date(Number(oldest)) : null,
      };
    },
  };
}
