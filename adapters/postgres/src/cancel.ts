// Closing a connection does not stop a backend that waits for a lock or for a standby. It would keep
// its place among the server's connections, while the pool opened a new one.
import { withDeadline } from "@revtrail/adapter-kit";
import type { PostgresClient } from "./client.js";
import { isPgClient } from "./pg-client.js";
import { requestCancel } from "./postmaster.js";

/** The server ignores a cancel request that arrives between two steps of a statement. */
const CANCEL_ATTEMPTS = 3;
const ATTEMPT_MS = 1000;
const MAX_HOLD_MS = 600_000;

/**
 * Ends a statement that its caller has given up on. Resolves once the server has answered it, or
 * once that is no longer worth waiting for. It never rejects.
 */
export async function stopStatement(
  client: PostgresClient,
  answer: Promise<unknown>,
): Promise<void> {
  // Another driver's statement cannot be cancelled. Keeping its client at least limits their number.
  if (!isPgClient(client)) {
    await settlesWithin(MAX_HOLD_MS, answer);
    return;
  }

  for (let attempt = 1; attempt <= CANCEL_ATTEMPTS; attempt++) {
    await requestCancel(client, ATTEMPT_MS);
    if (await settlesWithin(ATTEMPT_MS, answer)) return;
  }
}

/** Closes a connection, and waits for its backend to exit, so that the next one is not one too many. */
export async function endSession(client: PostgresClient): Promise<void> {
  if (isPgClient(client)) await settlesWithin(ATTEMPT_MS, client.end());
}

function settlesWithin(milliseconds: number, work: Promise<unknown>): Promise<boolean> {
  const settled = Promise.allSettled([work]).then(() => true);
  return withDeadline(milliseconds, settled).catch(() => false);
}
