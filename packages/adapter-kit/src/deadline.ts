const TICKS = 10;
/** However lively the server, one request gets no more than this many timeouts. */
const MAX_TIMEOUTS = 120;

/**
 * Rejects when `work` takes over `timeout` milliseconds. Work that may rightly take longer passes
 * `isAlive`, which is asked from half time on, and goes on for as long as the answer is yes.
 *
 * Time is counted in ticks, so that a blocked event loop is not taken for a silent server.
 */
export function within<Result>(
  timeout: number,
  work: Promise<Result>,
  isAlive?: () => Promise<boolean>,
): Promise<Result> {
  return new Promise((resolve, reject) => {
    let silent = 0;
    let total = 0;
    const timer = setInterval(() => {
      if (++silent === TICKS / 2) {
        isAlive?.().then(
          (alive) => alive && (silent = 0),
          () => {},
        );
      }
      if (silent < TICKS && ++total < TICKS * MAX_TIMEOUTS) return;
      clearInterval(timer);
      reject(Object.assign(new Error(`no answer within ${timeout} ms`), { code: "ETIMEDOUT" }));
    }, timeout / TICKS);
    work.then(
      (result) => (clearInterval(timer), resolve(result)),
      (error: Error) => (clearInterval(timer), reject(error)),
    );
  });
}
