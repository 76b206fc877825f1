import { invalidArgument } from "./arguments.js";

// Time is counted in timer ticks, so that a blocked event loop is not mistaken for a silent server.
const TICKS_PER_TIMEOUT = 10;
/** Even while the server is alive, one request may take no more than this many time-outs. */
const MAX_TIMEOUTS = 120;

/**
 * Settles as `work` does, or rejects with the code `ETIMEDOUT` if that takes too long. It does not
 * cancel the work.
 *
 * @param timeout In milliseconds.
 * @param isAlive For work that may take long on a healthy server. It is called when half of the
 * time has passed, and should send a cheap request. Each `true` starts the time again, up to 120
 * times `timeout` in all.
 * @example
 * ```ts
 * import { withDeadline } from "revtrail/adapter-kit";
 *
 * const silence = new Promise(() => {});
 * await withDeadline(50, silence).catch((error) => {
 *   console.log(error.message); // → no answer within 50 ms
 * });
 * ```
 */
export function withDeadline<Result>(
  timeout: number,
  work: PromiseLike<Result>,
  isAlive?: () => Promise<boolean>,
): Promise<Result> {
  return new Promise((resolve, reject) => {
    checkArguments(timeout, work, isAlive);
    let silentTicks = 0;
    let totalTicks = 0;

    async function askServer(): Promise<void> {
      if (await isAlive?.()) silentTicks = 0;
    }

    const timer = setInterval(() => {
      silentTicks++;
      totalTicks++;
      // If the question fails, the server has shown no sign of life, and the time runs on.
      if (silentTicks === TICKS_PER_TIMEOUT / 2) askServer().catch(() => {});
      if (silentTicks >= TICKS_PER_TIMEOUT || totalTicks >= TICKS_PER_TIMEOUT * MAX_TIMEOUTS) {
        clearInterval(timer);
        reject(Object.assign(new Error(`no answer within ${timeout} ms`), { code: "ETIMEDOUT" }));
      }
    }, timeout / TICKS_PER_TIMEOUT);

    work.then(
      (result) => {
        clearInterval(timer);
        resolve(result);
      },
      (error: Error) => {
        clearInterval(timer);
        reject(error);
      },
    );
  });
}

function checkArguments(timeout: number, work: PromiseLike<unknown>, isAlive: unknown): void {
  const isTimeout = typeof timeout === "number" && timeout > 0 && timeout < 2 ** 31;
  if (!isTimeout) {
    throw invalidArgument("withDeadline", "timeout", "milliseconds, above 0 and below 2 ** 31");
  }
  if (typeof work?.then !== "function") throw invalidArgument("withDeadline", "work", "a promise");
  if (isAlive !== undefined && typeof isAlive !== "function") {
    throw invalidArgument("withDeadline", "isAlive", "a function");
  }
}
