import { once } from "@revtrail/adapter-kit";
import type { Connection, Run } from "./connection.js";
import type { Layout } from "./layout.js";

/** Gives a function that sees to it that the table exists. Inside a transaction, pass it that one's `run`. */
export function setUp(
  connection: Connection,
  { probe, ddl }: Layout,
): (inTransaction?: Run) => Promise<void> | undefined {
  let done = false;
  let createdInTransaction = false;
  const exists = async (run: Run) => (await run({ text: probe })).rows.length > 0;
  // One text is one transaction. Its lock keeps processes that start together out of each other's way.
  const create = (run: Run) =>
    run({ text: `SELECT pg_advisory_xact_lock(hashtext('revtrail'));\n${ddl}`, slow: true });

  async function throughPool(): Promise<void> {
    if (!(await exists(connection.run))) await create(connection.run);
    done = true;
  }
  const shared = once(throughPool);

  // Transactions may hold the whole pool, and must then not wait for a connection from it.
  async function from(run: Run): Promise<void> {
    if (await exists(run)) done ||= !createdInTransaction;
    else if (await connection.hasRoom()) {
      await create(connection.run);
      done = true;
    } else {
      createdInTransaction = true; // and so undone by a rollback: only the pool can confirm it
      await create(run);
      shared().catch(() => {});
    }
  }

  return (inTransaction) => (done ? undefined : inTransaction ? from(inTransaction) : shared());
}
