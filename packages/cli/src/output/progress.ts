import { count } from "./count.js";
import { note } from "./streams.js";

const REDRAW_MS = 100;
const STEPS_PER_LOG_LINE = 10_000;
const CLEAR_LINE = "\r\x1b[K";

/**
 * Counts the steps of `work` on standard error: in one line that disappears afterwards on a
 * terminal, and in an occasional plain line in a log.
 */
export async function withProgress<Result>(
  label: string,
  work: (step: () => void) => Promise<Result>,
  total?: number,
): Promise<Result> {
  const live = process.stderr.isTTY && process.env.TERM !== "dumb";
  let steps = 0;
  let drawn = -Infinity;
  const status = () => `${label}: ${count(steps)}${total ? ` of ${count(total)}` : ""}`;

  function step(): void {
    steps++;
    if (!live) {
      if (steps % STEPS_PER_LOG_LINE === 0) note(status());
    } else if (performance.now() - drawn >= REDRAW_MS) {
      drawn = performance.now();
      process.stderr.write(CLEAR_LINE + status());
    }
  }

  try {
    return await work(step);
  } finally {
    if (live && steps > 0) process.stderr.write(CLEAR_LINE);
  }
}
