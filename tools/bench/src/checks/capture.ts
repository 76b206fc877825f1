import { checkAndDrop } from "../contender.js";
import type { Database } from "../databases/database.js";
import { times, whole } from "../format.js";
import type { Check } from "./check.js";
import { runInSmallHeap } from "./heap.js";

/** Ten times the rows may take this many times as long. If it were quadratic, that would be 100. */
const MAX_GROWTH = 13;

/** Records a baseline, and then one update of all rows: first of a tenth of `size`, then of all. */
export async function checkCapture(database: Database, size: number, check: Check): Promise<void> {
  if (!database.fillTable) return;

  async function measure(rows: number) {
    const [table, namespace] = [`rows_${rows}`, `history_${rows}`];
    const updateAll = await database.fillTable!(table, rows);
    async function record() {
      const start = performance.now();
      const summary = await runInSmallHeap("capture", [database.url, namespace, table], rows);
      return { summary, elapsed: performance.now() - start };
    }
    const baseline = await record();
    await updateAll();
    const update = await record();
    await checkAndDrop(database, namespace, 2 * rows);
    return { baseline, update };
  }

  const [small, large] = [await measure(Math.ceil(size / 10)), await measure(size)];
  for (const step of ["baseline", "update"] as const) {
    await check(`capture, ${step}`, async () => {
      const { summary, elapsed } = large[step];
      const growth = elapsed / small[step].elapsed;
      const text = `${summary}, in ${whole(elapsed / 1000)} s, ${times(growth)} the time of a tenth`;
      if (growth > MAX_GROWTH) throw new Error(text);
      return text;
    });
  }
}
