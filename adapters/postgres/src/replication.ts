import { keyText } from "@revtrail/adapter-kit";
import { RevtrailError, type Key } from "@revtrail/core";
import type { Run } from "./client.js";
import { isOutcomeUnknown } from "./errors.js";

// A commit that stops waiting for a synchronous standby stays committed, on the primary alone. Its
// call has failed. But if the app repeats that call, it would find the revision and get "unchanged",
// which is a success. So such a record's state counts only once a later commit has been confirmed.

const NEEDS_STANDBY_SQL = `SELECT '1'
  WHERE current_setting('synchronous_standby_names') <> '' AND NOT pg_is_in_recovery()`;
/** Writes to the log and to no table. Its commit waits until the standby has all that came before. */
const WRITE_TO_LOG_SQL = "SELECT pg_logical_emit_message(true, 'revtrail', '')::text";

/** Remembers the records whose last write may be on the primary alone. */
export function trackUnconfirmedWrites() {
  const unconfirmed = new Set<string>();

  return {
    /** Call it when a write to these records has failed. */
    noteFailure(keys: Key[], error: unknown): void {
      if (isOutcomeUnknown(error)) for (const key of keys) unconfirmed.add(keyText(key));
    },

    has: (key: Key) => unconfirmed.size > 0 && unconfirmed.has(keyText(key)),

    /** Rejects unless the standby has caught up. In a transaction, it makes the COMMIT wait for that. */
    async confirm(run: Run, { inTransaction }: { inTransaction: boolean }): Promise<void> {
      const records = [...unconfirmed];
      const { rows } = await run({ text: NEEDS_STANDBY_SQL });
      const needsStandby = rows.length > 0;
      if (needsStandby) await run({ text: WRITE_TO_LOG_SQL }).catch(blameStandby);
      if (needsStandby && inTransaction) return;
      for (const record of records) unconfirmed.delete(record);
    },
  };
}

function blameStandby(error: RevtrailError): never {
  const message = `No synchronous standby has confirmed this record's last write. ${error.message}`;
  throw new RevtrailError(error.code, message, { cause: error.cause });
}
