import { batched, keyText, type BatchOptions } from "@revtrail/adapter-kit";
import type { Key } from "@revtrail/core";
import { createHash } from "node:crypto";
import type { Run } from "./connection.js";
import type { Layout } from "./layout.js";

// A record is locked with an advisory lock that lasts until its transaction ends. Unlike a row lock,
// that needs no right to update, and works for a record that has no revision yet.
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

export type LockOutcome = "locked" | "no transaction" | "too many locks";

/** Returns a function that locks one record in the transaction of `run`. Its calls are batched. */
export function createLocker(
  run: Run,
  { layout, limits }: { layout: Layout; limits: BatchOptions },
): (key: Key) => Promise<LockOutcome> {
  return batched(async (keys: Key[]) => {
    // Sorted, so that two batches with the same records cannot deadlock.
    const hashes = keys.map(hashOf).sort();
    const { rows } = await run({ text: lockSql(layout, hashes) });
    const outcome = rows[0]![0] as LockOutcome;
    return keys.map(() => outcome);
  }, limits);
}

/** Processes that share a table must agree on this hash, so it must never change. */
function hashOf(key: Key): string {
  return createHash("sha256").update(keyText(key)).digest().readBigInt64BE().toString();
}

/**
 * One statement, whose first column is the outcome. Each hash is combined with the table's OID,
 * which is the same however a process spells the table's name.
 *
 * It has no parameters, so `pg` sends it as a simple query. Such a query has the same start time as
 * its transaction only if no transaction was open before it.
 */
function lockSql({ table }: Layout, hashes: string[]): string {
  return `WITH earlier AS (
      SELECT coalesce(nullif(current_setting('${COUNT_SETTING}', true), ''), '0')::int AS total
    ), updated AS MATERIALIZED (
      SELECT CASE
        WHEN total = ${STOPPED} THEN ${STOPPED}
        WHEN total % ${LOCKS_PER_CHECK} + ${hashes.length} < ${LOCKS_PER_CHECK}
          OR (SELECT count(*) FROM pg_locks) + ${hashes.length} < ${LOCK_TABLE_SIZE} / 2
          THEN total + ${hashes.length}
        ELSE ${STOPPED}
      END AS total FROM earlier
    )
    SELECT
      CASE
        WHEN transaction_timestamp() = statement_timestamp() THEN 'no transaction'
        WHEN total = ${STOPPED} THEN 'too many locks'
        ELSE 'locked'
      END AS outcome,
      set_config('${COUNT_SETTING}', total::text, true) AS lock_count,
      (SELECT count(pg_advisory_xact_lock(hash # to_regclass('${table}')::oid::bigint))::text
        FROM unnest('{${hashes.join()}}'::bigint[]) hash WHERE total <> ${STOPPED}) AS new_locks
    FROM updated`;
}
