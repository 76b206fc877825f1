import type { createWarn } from "@revtrail/adapter-kit";
import { RevtrailError } from "@revtrail/core";
import { setTimeout as sleep } from "node:timers/promises";
import type { Run, Statement } from "./client.js";
import type { Connection } from "./connection.js";
import { checkRoundTrip, encodingWarning } from "./encoding.js";
import { isLockTimeout, sqlStateOf } from "./errors.js";
import type { Layout } from "./layout.js";
import { explainSharedTable, SHARED_TABLE_WARNING } from "./search-path.js";
import { create, inspect, type Findings } from "./setup-sql.js";

/**
 * Checks the database on first use, and creates the table, its indexes and its functions if they are
 * missing. Each call does so in its own async context, which may decide its `search_path`.
 */
export interface Setup {
  /** Resolves once that is done. It uses the pool, so do not call it from a transaction. */
  ensure(): Promise<void>;
  /** For a transaction that misses something. Returns whether it has been created now. */
  repeat(run: Run): Promise<boolean>;
  /** Returns a `run` whose statements wait for the set-up. */
  wrap(run: Run, options: { inTransaction: boolean }): Run;
}

interface SetupOptions {
  mayCreate: boolean;
  timeout: number;
  warn: ReturnType<typeof createWarn>;
}

const UNDEFINED_TABLE = "42P01";
const UNDEFINED_FUNCTION = "42883";
/** Lets the writers through, between two attempts to lock the table. */
const PAUSE_MS = 500;

export function createSetup(
  connection: Connection,
  layout: Layout,
  { mayCreate, timeout, warn }: SetupOptions,
): Setup {
  /** A table that has gone from one of these was dropped. An empty new one would hide that. */
  const readySchemas = new Set<Findings["searchedSchema"]>();
  let isDone = false;
  let encoding = "UTF8";
  let creating: Promise<void> | undefined;

  /** Returns the findings if something must be created. */
  async function findMissing(run: Run): Promise<Findings | undefined> {
    const found = await inspect(run, layout).catch((error: RevtrailError) => {
      throw explainSharedTable(error);
    });
    if (found.isUnrelated) {
      const message = `The table ${layout.table} has other columns than revtrail's. Set \`namespace\` or \`schema\`.`;
      throw new RevtrailError("STORAGE", message);
    }
    if (found.isInLaterSchema) warn("REVTRAIL_SHARED_TABLE", SHARED_TABLE_WARNING);
    encoding = found.encoding;
    if (encoding !== "UTF8") warn("REVTRAIL_DATABASE_ENCODING", encodingWarning(encoding));

    if (!found.isComplete && mayCreate && !readySchemas.has(found.searchedSchema)) return found;
    if (!found.isUncommitted) markReady(found);
    return undefined;
  }

  function markReady({ searchedSchema }: Findings): void {
    readySchemas.add(searchedSchema);
    isDone = true;
  }

  async function createOnPool(): Promise<void> {
    const startedAt = performance.now();
    while (true) {
      try {
        return await create(connection.run, layout);
      } catch (error) {
        const hasTime = performance.now() - startedAt + PAUSE_MS < timeout;
        if (!isLockTimeout(error) || !hasTime) rethrowExplained(error);
        await sleep(PAUSE_MS);
      }
    }
  }

  function rethrowExplained(error: unknown): never {
    if (!isLockTimeout(error)) throw error;
    const message =
      `Set-up must change the table ${layout.table}, but got a lock timeout: a transaction is ` +
      "using it. The next call tries again. Or run `postgresSchema` as a migration.";
    throw new RevtrailError("STORAGE", message, { cause: (error as RevtrailError).cause });
  }

  /** One call creates at a time. The others then look again, because theirs may be another table. */
  async function setUpOnPool(): Promise<void> {
    let missing: Findings | undefined;
    while ((missing = await findMissing(connection.run))) {
      if (creating) {
        await creating.catch((error) => {
          if (isLockTimeout(error)) throw error;
        });
      } else {
        creating = createOnPool().finally(() => (creating = undefined));
        await creating;
        markReady(missing);
      }
    }
  }

  /** Transactions may hold every client of the pool, so this one must never wait for a client. */
  async function poolSeesTheSame({ searchedSchema }: Findings): Promise<boolean> {
    if (!(await connection.hasFreeClient())) return false;
    if (!layout.usesSearchPath) return true;
    return (await inspect(connection.run, layout)).searchedSchema === searchedSchema;
  }

  async function setUpInTransaction(run: Run): Promise<boolean> {
    const missing = await findMissing(run);
    if (!missing) return false;
    // The pool is better: its work outlasts a rollback, and blocks nobody until the COMMIT.
    if (await poolSeesTheSame(missing)) await setUpOnPool();
    else await create(run, layout).catch(rethrowExplained);
    return true;
  }

  return {
    async ensure() {
      if (!isDone) await setUpOnPool();
    },

    repeat: async (run) => mayCreate && setUpInTransaction(run),

    wrap(run, { inTransaction }) {
      async function send(statement: Statement): ReturnType<Run> {
        try {
          if (encoding !== "UTF8") await checkRoundTrip(run, statement, encoding);
          return await run(statement);
        } catch (error) {
          throw explainSharedTable(error as RevtrailError);
        }
      }

      return async (statement) => {
        if (!isDone) await (inTransaction ? setUpInTransaction(run) : setUpOnPool());
        try {
          return await send(statement);
        } catch (error) {
          // This call's `search_path` may lead to another schema than that of the first call.
          const isMissing = [UNDEFINED_TABLE, UNDEFINED_FUNCTION].includes(sqlStateOf(error));
          if (!isMissing || inTransaction || !mayCreate) throw error;
          await setUpOnPool();
          return send(statement);
        }
      };
    },
  };
}
