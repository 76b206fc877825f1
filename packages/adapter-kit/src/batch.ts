export interface BatchLimits<Item> {
  /** The most items in one batch. */
  size: number;
  /** The most batches under way at once. */
  concurrency: number;
  /** An item's rough size in characters. */
  weigh?: (item: Item) => number;
}

interface Call<Item, Result> {
  item: Item;
  resolve: (result: Result) => void;
  reject: (error: unknown) => void;
}

/** A batch is closed once it weighs this much, far below any server's limit on a request. */
const FULL_WEIGHT = 1024 * 1024;
/** A server that fails this slowly has stopped answering. Those in line need not each find out. */
const OUTAGE_MS = 2000;

/**
 * Gathers calls into batches, without ever waiting for more: a batch holds what arrived in one turn
 * of the event loop, or while all the others were under way. `send` gives one result per item.
 */
export function batched<Item, Result>(
  send: (items: Item[]) => Promise<Result[]>,
  { size, concurrency, weigh = () => 0 }: BatchLimits<Item>,
): (item: Item) => Promise<Result> {
  let waiting: Call<Item, Result>[] = [];
  let next = 0; // an index, as shifting a long array takes linear time
  let running = 0;
  let scheduled = false;

  function schedule(): void {
    if (scheduled || next === waiting.length) return;
    scheduled = true;
    process.nextTick(() => {
      scheduled = false;
      while (running < concurrency && next < waiting.length) void run(take());
    });
  }

  function take(): Call<Item, Result>[] {
    const from = next;
    const end = Math.min(from + size, waiting.length);
    for (let weight = 0; next < end && weight < FULL_WEIGHT; next++)
      weight += weigh(waiting[next]!.item);
    const calls = waiting.slice(from, next);
    if (next * 2 >= waiting.length) [waiting, next] = [waiting.slice(next), 0];
    return calls;
  }

  async function run(calls: Call<Item, Result>[]): Promise<void> {
    const started = performance.now();
    running++;
    try {
      const results = await send(calls.map(({ item }) => item));
      calls.forEach(({ resolve }, index) => resolve(results[index]!));
    } catch (error) {
      if (performance.now() - started > OUTAGE_MS) calls = calls.concat(waiting.splice(next));
      for (const { reject } of calls) reject(error);
    }
    running--;
    schedule();
  }

  return (item) =>
    new Promise((resolve, reject) => {
      waiting.push({ item, resolve, reject });
      schedule();
    });
}

/** Runs tasks one after another, for a connection or session that takes one request at a time. */
export function serial(): <Result>(task: () => Promise<Result>) => Promise<Result> {
  let last: Promise<unknown> = Promise.resolve();
  return (task) => {
    const result = last.then(task);
    last = result.catch(() => {});
    return result;
  };
}
