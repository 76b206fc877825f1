import { isOutage } from "@revtrail/core/internal";
import { checkFunctions, invalidArgument } from "./arguments.js";
import { checkOptions } from "./options.js";

/** The limits of {@link batched}. */
export interface BatchOptions<Item = unknown> {
  /** The most items in one batch. */
  size: number;
  /** The most batches that run at the same time. */
  concurrency: number;
  /**
   * Returns an item's rough size in characters. A batch takes no more items once it holds about a
   * million. Without this, only `size` limits a batch.
   */
  weigh?: ((item: Item) => number) | undefined;
}

interface Call<Item, Result> {
  item: Item;
  weight: number;
  resolve: (result: Result) => void;
  reject: (error: unknown) => void;
}

/** Far below any server's limit on the size of a request. */
const FULL_WEIGHT = 1024 * 1024;

/**
 * Turns a function of many items into a function of one item, whose calls share requests.
 *
 * It never waits for more calls. A batch holds the calls that arrived in one turn of the event
 * loop, or while `concurrency` batches were already running.
 *
 * If `send` fails, the calls of that batch fail. If it took over two seconds to fail, the server
 * is taken to be down, and the queued calls fail too.
 *
 * @param send Sends one batch. Returns one result for each item, in the same order.
 * @example
 * ```ts
 * import { batched } from "revtrail/adapter-kit";
 *
 * const requests: number[][] = [];
 * const double = batched(
 *   async (numbers: number[]) => {
 *     requests.push(numbers);
 *     return numbers.map((number) => number * 2);
 *   },
 *   { size: 2, concurrency: 4 },
 * );
 *
 * console.log(await Promise.all([double(1), double(2), double(3)])); // → [ 2, 4, 6 ]
 * console.log(requests); // → [ [ 1, 2 ], [ 3 ] ]
 * ```
 */
export function batched<Item, Result>(
  send: (items: Item[]) => Promise<Result[]>,
  options: BatchOptions<Item>,
): (item: Item) => Promise<Result> {
  checkOptions(options, { owner: "batched", allowed: ["size", "concurrency", "weigh"] });
  const { size, concurrency, weigh = () => 0 } = options;
  checkFunctions("batched", { send, weigh });
  checkLimit("size", size);
  checkLimit("concurrency", concurrency);

  let queue: Call<Item, Result>[] = [];
  /** Where the waiting calls start in `queue`. Shifting a long array would take linear time. */
  let head = 0;
  let running = 0;
  let scheduled = false;

  function schedule(): void {
    if (scheduled || head === queue.length) return;
    scheduled = true;
    afterThisTurn(() => {
      scheduled = false;
      while (running < concurrency && head < queue.length) void run(takeBatch());
    });
  }

  function takeBatch(): Call<Item, Result>[] {
    const calls: Call<Item, Result>[] = [];
    let weight = 0;
    while (head < queue.length && calls.length < size && weight < FULL_WEIGHT) {
      const call = queue[head++]!;
      calls.push(call);
      weight += call.weight;
    }
    if (head >= queue.length / 2) {
      queue = queue.slice(head);
      head = 0;
    }
    return calls;
  }

  async function run(calls: Call<Item, Result>[]): Promise<void> {
    const startedAt = performance.now();
    running++;
    try {
      const results = await send(calls.map(({ item }) => item));
      if (!Array.isArray(results) || results.length !== calls.length) {
        throw invalidArgument("batched", "send", "a function that returns one result per item");
      }
      calls.forEach(({ resolve }, index) => resolve(results[index]!));
    } catch (error) {
      const failed = isOutage(startedAt) ? calls.concat(queue.splice(head)) : calls;
      for (const { reject } of failed) reject(error);
    }
    running--;
    schedule();
  }

  return (item) =>
    new Promise((resolve, reject) => {
      queue.push({ item, weight: weigh(item), resolve, reject });
      schedule();
    });
}

function checkLimit(name: string, limit: number): void {
  const isValid = limit === Infinity || (Number.isInteger(limit) && limit > 0);
  if (!isValid) throw invalidArgument("batched", name, "a whole number above 0");
}

/** Node's `nextTick` lets pending promise callbacks add their calls first. Browsers lack it. */
function afterThisTurn(callback: () => void): void {
  if (typeof globalThis.process?.nextTick === "function") globalThis.process.nextTick(callback);
  else queueMicrotask(callback);
}
