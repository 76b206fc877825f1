const OUTAGE_MS = 2000;

/**
 * Whether a request that has just failed took so long that the server must have stopped answering.
 * The requests queued behind it then fail at once, so that each does not wait for its own time-out.
 *
 * @param startedAt When the request was sent, by `performance.now()`.
 */
export function isOutage(startedAt: number): boolean {
  return performance.now() - startedAt > OUTAGE_MS;
}
