import type { Config } from "@revtrail/core/internal";
import { isBlocked } from "@revtrail/postgres/connection";
import { RevtrailError } from "@revtrail/values";
import { setTimeout as sleep } from "node:timers/promises";
import type { Settings } from "../options.js";
import {
  checkRulesAgainstColumns,
  privacyRulesOf,
  refuseRulesUnderTableNames,
  refuseToDropAllRules,
} from "../rules.js";
import type { Database } from "./database.js";
import { literal, quoteTableName } from "./names.js";
import { isInstalledSql, upSql, type SchemaSettings } from "./schema.js";

const OLDEST_VERSION = 14;
/** While a statement waits for its lock on a table, the app's writes wait behind it. */
const SHORT_WAIT_SQL = "PERFORM set_config('lock_timeout', '200ms', true);";
const LOCK_PATIENCE_MS = 30_000;

/** What `check_table` can find. */
const PROBLEMS: Record<string, string> = {
  "no table": "does not exist any more. If it is gone for good, take capture off it",
  "no trigger": "has lost its trigger, so its changes are missed until the set-up has run again",
  disabled: "has its trigger disabled, so its changes are missed until that is enabled again",
  "new partition": "has a new partition. Run the set-up again, so that a TRUNCATE of it is seen",
  gap: "may have had changes that were missed: its trigger, key or partitions have changed. A new baseline has begun",
};

export type PostgresSettings = Settings & SchemaSettings;

export function createSetup(
  { query, schema }: Database,
  config: Config,
  settings: PostgresSettings,
) {
  const { namespace, typeByName } = settings;

  /** `sql` must be one statement that begins with `SHORT_WAIT_SQL`. */
  async function runLocking(sql: string): Promise<void> {
    const deadline = performance.now() + LOCK_PATIENCE_MS;
    while (true) {
      try {
        return void (await query(sql));
      } catch (cause) {
        if (!isBlocked(cause)) throw cause;
        const message = "Capture cannot lock a table: another transaction keeps using it.";
        if (performance.now() > deadline) throw new RevtrailError("STORAGE", message, { cause });
      }
      await sleep(200 + Math.random() * 400);
    }
  }
  const perform = (sql: string) =>
    runLocking(`DO $capture$ BEGIN ${SHORT_WAIT_SQL} PERFORM ${sql}; END $capture$`);

  /** The rules that each named table is captured with. `undefined` if it is not, as this type. */
  async function storedRules(name: string, type: string): Promise<string[] | undefined> {
    const [row] = await query(
      `SELECT to_json(rules)::text FROM ${schema}.tables WHERE relation = to_regclass($1) AND type = $2`,
      [quoteTableName(name), type],
    );
    return row && (JSON.parse(row[0]!) as string[]);
  }

  /** None, if there is no such table. */
  async function columnsOf(name: string): Promise<string[]> {
    const rows = await query(
      `SELECT attname::text FROM pg_catalog.pg_attribute
      WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped ORDER BY attnum`,
      [quoteTableName(name)],
    );
    return rows.map(([column]) => column!);
  }

  /** `mayRepair` is false at the start, where the set-up itself comes next. */
  async function checkTables({ mayRepair }: { mayRepair: boolean }): Promise<void> {
    const rows = await query(
      `SELECT type, name, ${schema}.check_table(type) FROM ${schema}.tables WHERE name IS NOT NULL ORDER BY type`,
    );
    for (const [type, name, finding] of rows as string[][]) {
      const isRoutine = finding === "ok" || (finding === "new partition" && settings.setup);
      if (!isRoutine) {
        settings.report(new RevtrailError("INVALID_CONFIG", `${name} ${PROBLEMS[finding!]}.`));
      }
      // A disabled trigger is left alone: someone may be loading data.
      if (mayRepair && (finding === "no trigger" || finding === "new partition")) {
        await perform(`${schema}.add_table(CASE WHEN ${schema}.has_trigger(relation, '${schema}.on_row')
            THEN relation::text ELSE name END, type, rules, omitted, hidden, hint, columns IS NOT NULL)
          FROM ${schema}.tables WHERE type = ${literal(type!)} AND name IS NOT NULL`);
      }
    }
  }

  return {
    /** Sets capture up, or with `setup: false` checks that it is. */
    async ensure(): Promise<void> {
      const [version, installed] = (
        await query(
          `SELECT current_setting('server_version'), (${isInstalledSql(namespace)})::text`,
        )
      )[0]!;
      if (Number.parseInt(version!) < OLDEST_VERSION) {
        const message = `Capture needs Postgres ${OLDEST_VERSION} or later, and this is ${version}.`;
        throw new RevtrailError("UNSUPPORTED", message);
      }
      const isInstalled = installed === "true";
      if (!isInstalled && !settings.setup) throw notSetUp(`The schema ${schema} does not exist`);

      refuseRulesUnderTableNames(config, typeByName);
      for (const [name, type] of config.privacyOf ? typeByName : []) {
        const columns = await columnsOf(name);
        if (columns.length > 0) checkRulesAgainstColumns(config, type, columns);
      }
      for (const [name, type] of isInstalled ? typeByName : []) {
        const rules = await storedRules(name, type);
        if (rules) refuseToDropAllRules(config, type, rules);
        if (settings.setup) continue;
        if (!rules) throw notSetUp(`The table ${name} is not captured as ${type}`);
        if (String(rules) !== String(privacyRulesOf(config, type))) {
          throw notSetUp(`The table ${name} is captured with other \`omit\` or \`redact\` rules`);
        }
      }
      if (isInstalled) await checkTables({ mayRepair: false });
      if (settings.setup) await runLocking(upSql(settings, config, SHORT_WAIT_SQL));
    },

    checkTables: () => checkTables({ mayRepair: settings.setup }),

    async restartBaseline(this: void, name: string): Promise<void> {
      await query(`SELECT ${schema}.restart_baseline(${schema}.type_of($1))::text`, [
        quoteTableName(name),
      ]);
    },

    remove: (name: string) =>
      perform(`${schema}.remove_table(${schema}.type_of(${literal(quoteTableName(name))}))`),
  };
}

function notSetUp(problem: string): RevtrailError {
  const message = `${problem}. Run the SQL of \`captureSchema\`, or allow \`setup\`.`;
  return new RevtrailError("INVALID_CONFIG", message);
}
