import { count } from "./count.js";
import { printMessage } from "./streams.js";

const REDRAW_MS = 100;
const ITEMS_PER_LOG_LINE = 10_000;
const CLEAR_LINE = "\r\x1b[K";

/**
 * Shows the progress of `work` on standard error. `work` calls `onProgress` once for each item.
 * A terminal gets one line, which is cleared at the end. A log gets a new line now and then.
 */
export async function withProgress<Result>(
  label: string,
  work: (onProgress: () => void) => Promise<Result>,
  total?: number,
): Promise<Result> {
  const canRedraw = process.stderr.isTTY && process.env.TERM !== "dumb";
  const ofTotal = total ? ` of ${count(total)}` : "";
  let done = 0;
  let drawnAt = -Infinity;
  const status = () => `${label}: ${count(done)}${ofTotal}`;

  function onProgress(): void {
    done++;
    if (!canRedraw) {
      if (done % ITEMS_PER_LOG_LINE === 0) printMessage(status());
    } else if (performance.now() - drawnAt >= REDRAW_MS) {
      drawnAt = performance.now();
      process.stderr.write(CLEAR_LINE + status());
    }
  }

  try {
    return await work(onProgress);
  } finally {
    if (canRedraw && done > 0) process.stderr.write(CLEAR_LINE);
  }
}
