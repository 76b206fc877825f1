import { keyText } from "@revtrail/adapter-kit";
import type { Key } from "@revtrail/core";
import { hash } from "node:crypto";
import type { Batcher } from "./batches.js";
import type { Run } from "./client.js";
import type { Layout } from "./layout.js";

// A record is locked with an advisory lock that lasts until its transaction ends. Unlike a row lock,
// that needs no right to update, and works for a record that has no revision yet.
//
// A write outside a transaction does not take that lock. It takes the record's second one, the
// erasure lock, in shared mode. An erasure takes both, so it waits for every write that is under way.
//
// Every such lock takes a place in the server's lock table. When that table is full, statements fail
// in all sessions. So a transaction counts its locks, and stops locking if the table is half full.

/** A transaction looks at the server's lock table each time it has taken this many more locks. */
const LOCKS_PER_CHECK = 32;
/** The setting that holds the count. Like the locks, it is reset when the transaction ends. */
const COUNT_SETTING = "revtrail.lock_count";
/** The count of a transaction that has stopped locking. */
const STOPPED = -1;

const LOCK_TABLE_SIZE = `current_setting('max_locks_per_transaction')::bigint
  * (current_setting('max_connections')::int + current_setting('max_prepared_transactions')::int)`;

/**
 * Makes the server give up soon on a lock, until this transaction ends. It is for calls outside the
 * app's transactions: the holder may be waiting for this very connection, or for another row of the
 * batch. The call then tries again.
 */
export const SHORT_WAIT_SQL = "set_config('lock_timeout', '100ms', true)";

export type LockOutcome = "locked" | "no transaction" | "too many locks";

export interface LockResult {
  outcome: LockOutcome;
  /** Whether the next statement will see what the lock's last holder committed. */
  isReadCommitted: boolean;
  /** The transaction's own `search_path` may lead to no table. Then nothing has been locked. */
  isSetUp: boolean;
  isInLaterSchema: boolean;
}

/** Takes the locks with these hashes, in one transaction. */
export type Lock = (hashes: string[]) => Promise<LockResult>;

/** The calls of the function that this returns are batched. */
export function createLocker(
  run: Run,
  { layout, batch }: { layout: Layout; batch: Batcher },
): Lock {
  return batch(async (calls: string[][]) => {
    // Sorted, so that two batches with the same records cannot deadlock.
    const { rows } = await run({ text: lockSql(layout, calls.flat().sort()) });
    const [outcome, isolation, isSetUp, isInLaterSchema] = rows[0]!;
    return calls.map(() => ({
      outcome: outcome as LockOutcome,
      isReadCommitted: isolation === "read committed",
      isSetUp: isSetUp === "true",
      isInLaterSchema: isInLaterSchema === "true",
    }));
  });
}

// Processes that share a table must agree on these hashes, so they must never change.
const digestOf = (key: Key) => hash("sha256", keyText(key), "buffer");
export const recordHashOf = (key: Key) => digestOf(key).readBigInt64BE(0).toString();
export const erasureHashOf = (key: Key) => digestOf(key).readBigInt64BE(8).toString();

/** Combines a hash with the table's OID, which is the same however the table's name is spelt. */
export function lockKeySql({ table }: Layout, hashSql: string): string {
  return `${hashSql} # to_regclass('${table}')::oid::bigint`;
}

/**
 * A WITH query, `lock_count`. Reading it adds as many new locks as `countQuery` returns, and tells if
 * they may be taken.
 */
export function countLocksSql(countQuery: string): string {
  return `lock_count AS MATERIALIZED (
    SELECT set_config('${COUNT_SETTING}', CASE
        WHEN total = ${STOPPED} THEN ${STOPPED}
        WHEN total % ${LOCKS_PER_CHECK} + added < ${LOCKS_PER_CHECK}
          OR (SELECT count(*) FROM pg_locks) + added < ${LOCK_TABLE_SIZE} / 2
          THEN total + added
        ELSE ${STOPPED}
      END::text, true)::int <> ${STOPPED} AS may_lock
    FROM coalesce(nullif(current_setting('${COUNT_SETTING}', true), '')::int, 0) total,
      (${countQuery}) new_locks(added)
  )`;
}

/**
 * It has no parameters, so `pg` sends it as a simple query. Such a query has the same start time as
 * its transaction only if no transaction was open before it.
 */
function lockSql(layout: Layout, hashes: string[]): string {
  return `WITH ${countLocksSql(`SELECT ${hashes.length}`)}
    SELECT
      CASE
        WHEN transaction_timestamp() = statement_timestamp() THEN 'no transaction'
        WHEN may_lock THEN 'locked'
        ELSE 'too many locks'
      END AS outcome,
      current_setting('transaction_isolation') AS isolation,
      (${layout.isCompleteSql})::text AS is_set_up,
      ${layout.isInLaterSchemaSql}::text AS is_in_later_schema,
      (SELECT count(pg_advisory_xact_lock(${lockKeySql(layout, "hash")}))::text
        FROM unnest('{${hashes.join()}}'::bigint[]) hash WHERE may_lock) AS new_locks
    FROM lock_count WHERE ${layout.mayUseTableSql}`;
}
