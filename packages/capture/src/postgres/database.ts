import {
  connect,
  runTransaction,
  sqlStateOf,
  type PostgresPool,
} from "@revtrail/postgres/connection";
import { RevtrailError } from "@revtrail/values";
import type { Settings } from "../options.js";
import { schemaOf } from "./names.js";
import { REFUSED } from "./sql/settings.js";

/** Every column that the statement returns must be text. */
export type Query = (text: string, values?: unknown[]) => Promise<(string | null)[][]>;

export interface Database {
  /** The quoted name of capture's own schema. */
  schema: string;
  query: Query;
  /** Only `undo` needs one. */
  transaction: <Result>(work: (query: Query) => Promise<Result>) => Promise<Result>;
  close: () => Promise<void>;
}

/**
 * Every statement of the worker stands alone, with no transaction or session state. So capture works through
 * PgBouncer, and on a pool of one connection that it shares with the history.
 */
export function openDatabase(settings: Settings, pool: PostgresPool | undefined): Database {
  const connection = connect(settings, pool);
  return {
    schema: schemaOf(settings.namespace),
    async query(text, values) {
      try {
        return (await connection.run({ text, values, slow: true })).rows;
      } catch (error) {
        if (sqlStateOf(error) !== REFUSED) throw error;
        throw new RevtrailError("INVALID_CONFIG", ((error as Error).cause as Error).message);
      }
    },
    transaction: (work) =>
      runTransaction(
        connection,
        ({ client }) =>
          (statement) =>
            connection.runOn(client, statement),
        ({ client }) =>
          work(async (text, values) => (await connection.runOn(client, { text, values })).rows),
        "BEGIN ISOLATION LEVEL READ COMMITTED",
      ),
    close: () => connection.close(),
  };
}

/** An expression for a time as epoch milliseconds, in text. */
export function millisecondsSql(time: string): string {
  return `floor(extract(epoch FROM ${time}) * 1000)::text`;
}
