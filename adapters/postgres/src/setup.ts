import { once } from "@revtrail/adapter-kit";
import type { Connection, Run } from "./connection.js";
import type { Layout } from "./layout.js";

/** Creates the table, its indexes and its functions on first use, if they are missing. */
export interface Setup {
  /** Resolves once they exist. It uses the pool, so do not call it from a transaction. */
  ensure(): Promise<void>;
  /** Returns a `run` whose statements wait for the set-up. */
  wrap(run: Run, options: { inTransaction: boolean }): Run;
}

/** Makes processes that start together take turns. */
const LOCK_SQL = "SELECT pg_advisory_xact_lock(hashtext('revtrail'))";

export function createSetup(
  connection: Connection,
  { existsSql, createSql }: Layout,
  { enabled }: { enabled: boolean },
): Setup {
  let done = !enabled;
  let createdInTransaction = false;

  async function exists(run: Run): Promise<boolean> {
    const { rows } = await run({ text: existsSql });
    return rows.length > 0;
  }

  async function create(run: Run): Promise<void> {
    // One text runs as one transaction.
    await run({ text: `${LOCK_SQL};\n${createSql}`, slow: true });
  }

  /**
   * Even where nothing is missing, `createSql` blocks inserts until its transaction ends. A blocked
   * writer may hold a record that this transaction needs, and the two would deadlock.
   */
  async function createUnlessAnotherDid(run: Run): Promise<void> {
    await run({ text: LOCK_SQL, slow: true });
    // Opening a table makes the session drop what it has cached about missing names.
    const { rows } = await run({
      text: `${existsSql} AND EXISTS (SELECT FROM pg_catalog.pg_class)`,
    });
    if (rows.length === 0) await create(run);
  }

  const ensureFromPool = once(async () => {
    if (!(await exists(connection.run))) await create(connection.run);
    done = true;
  });

  /** Transactions may hold every client of the pool, so this one must never wait for a client. */
  async function ensureFromTransaction(run: Run): Promise<void> {
    if (await exists(run)) {
      // A rollback would undo what a transaction created, so only the pool can confirm that.
      if (!createdInTransaction) done = true;
    } else if (await connection.hasFreeClient()) {
      await create(connection.run);
      done = true;
    } else {
      createdInTransaction = true;
      await createUnlessAnotherDid(run);
      ensureFromPool().catch(() => {}); // in the background; if it fails, a later call tries again
    }
  }

  return {
    async ensure() {
      if (!done) await ensureFromPool();
    },

    wrap(run, { inTransaction }) {
      return (statement) => {
        if (done) return run(statement);
        const ready = inTransaction ? ensureFromTransaction(run) : ensureFromPool();
        return ready.then(() => run(statement));
      };
    },
  };
}
