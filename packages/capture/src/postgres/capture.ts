import { contextOf } from "@revtrail/core/internal";
import type { PostgresOptions } from "@revtrail/postgres";
import type { Capture, CaptureOptions } from "../api.js";
import { parseFlag, settingsOf } from "../options.js";
import { startCapture } from "../worker/capture.js";
import { openDatabase } from "./database.js";
import { openSource } from "./source.js";

/** The options of `capturePostgres`. Pass either a `url` or a `pool`, for the app's database. */
export interface CapturePostgresOptions extends CaptureOptions {
  /** Such as `postgres://user:password@host/database`. */
  url?: string | undefined;
  /** Your own `pg` Pool. Capture never closes it. */
  pool?: PostgresOptions["pool"];
  /**
   * Each table's name, with a schema if need be, and the type that its rows get. With `setup: false`
   * it may be left out.
   */
  tables?: Record<string, string> | undefined;
  /**
   * When a column is added, dropped, renamed or retyped, each row gets a baseline revision. Set this to
   * false for very large tables. A record then shows the new columns from its next write on.
   */
  baselineOnAlter?: boolean | undefined;
}

/**
 * Records every change to some Postgres tables, whoever makes it. A trigger queues each change in the
 * writer's own transaction, and a worker in this process moves it to the history. The rows that exist
 * already are recorded first, in the background.
 *
 * @example
 * ```ts
 * import pg from "pg";
 * import { createHistory } from "revtrail";
 * import { capturePostgres } from "revtrail/capture";
 *
 * const url = "postgres://localhost/app";
 * const pool = new pg.Pool({ connectionString: url });
 * await pool.query("CREATE TABLE posts (id int PRIMARY KEY, title text)");
 *
 * const history = createHistory({ storage: url });
 * const capture = await capturePostgres(history, { url, tables: { posts: "Post" } });
 * await pool.query("INSERT INTO posts VALUES (1, 'Hello')");
 * await capture.flush();
 * console.log((await history.of("Post", 1).current())?.data); // → { id: 1, title: "Hello" }
 *
 * await capture.close();
 * await history.close();
 * await pool.end();
 * ```
 */
export async function capturePostgres(
  history: object,
  options: CapturePostgresOptions,
): Promise<Capture> {
  const context = contextOf(history);
  const names = { owner: "capturePostgres", clientOption: "pool", tablesOption: "tables" };
  const settings = {
    ...settingsOf(options, { ...names, ownOptions: ["baselineOnAlter"] }),
    baselineOnAlter: parseFlag("baselineOnAlter", options.baselineOnAlter),
  };
  const database = openDatabase(settings, options.pool);
  try {
    return startCapture(context, await openSource(database, context.config, settings), settings);
  } catch (error) {
    await database.close();
    throw error;
  }
}
