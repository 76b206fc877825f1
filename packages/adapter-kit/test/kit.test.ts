import {
  batched,
  once,
  paged,
  storageError as failure,
  withDeadline as within,
} from "@revtrail/adapter-kit";
import { inspect } from "node:util";
import { afterEach, expect, test, vi } from "vitest";

afterEach(() => vi.useRealTimers());
const never = new Promise(() => {});

test("calls of one turn share batches, bounded in count and in weight, and each gets its own result", async () => {
  const sizes = [];
  const send = async (items) => (sizes.push(items.length), items.map((item) => -item));
  const call = batched(send, { size: 3, concurrency: 1, weigh: (item) => item });
  const items = [1, 2, 3, 4, 2 ** 21, 5];
  expect(await Promise.all(items.map((item) => call(item)))).toEqual(items.map((item) => -item));
  expect(sizes).toEqual([3, 2, 1]);
});

test("a batch that fails at once leaves the others alone", async () => {
  const call = batched(
    async (items) => (items.includes(1) ? Promise.reject(new Error("cut")) : items),
    { size: 2, concurrency: 1 },
  );
  const outcomes = await Promise.allSettled([1, 2, 3].map((item) => call(item)));
  expect(outcomes.map(({ value, reason }) => value ?? reason.message)).toEqual(["cut", "cut", 3]);
});

test("a deadline is put off for as long as the server is alive", async () => {
  vi.useFakeTimers();
  let alive = true;
  const failed = vi.fn();
  within(1000, never, async () => alive).catch(failed);
  await vi.advanceTimersByTimeAsync(10_000);
  expect(failed).not.toHaveBeenCalled();
  alive = false;
  await vi.advanceTimersByTimeAsync(1000);
  expect(failed).toHaveBeenCalledWith(expect.objectContaining({ code: "ETIMEDOUT" }));
});

test("what starts once is started again after a failure, and not after a success", async () => {
  const start = vi.fn().mockRejectedValueOnce(new Error("down")).mockResolvedValue("up");
  const get = once(start);
  await expect(get()).rejects.toThrow("down");
  expect([await get(), await get()]).toEqual(["up", "up"]);
  expect(start).toHaveBeenCalledTimes(2);
});

test.each([
  "postgres://app:s3cret%21@db/app",
  "postgres://db/app?user=app&password=s3cret%21&ssl=1",
])("the password of %s is wiped from every cause", (url) => {
  const inner = Object.assign(new Error("refused s3cret!"), {
    input: url,
    command: { args: ["other s3cret"] },
  });
  const error = failure(
    "Postgres",
    new AggregateError([new Error("first", { cause: inner })]),
    url,
  );
  expect(error.message).toBe("Postgres failed: first");
  expect(inspect(error, { depth: 9 })).toContain("refused ***");
  expect(inspect(error, { depth: 9 })).not.toContain("s3cret");
});

test("a scan goes on after a page that its size cut short, and asks for fewer rows", async () => {
  const rows = [1, 2, 3, 4, 5].map((at) => ({
    at,
    number: 1,
    cid: "c",
    data: "x".repeat(2 ** 22),
  }));
  const limits = [];
  const scan = paged({ order: "oldest", expected: 50 }, async ({ after, limit }) => {
    limits.push(limit);
    const revisions = rows.filter(({ at }) => at > (after?.at ?? 0)).slice(0, 2);
    return { revisions, isFull: revisions.length === 2 };
  });
  const times = [];
  for await (const { at } of scan) times.push(at);
  expect(times).toEqual([1, 2, 3, 4, 5]);
  expect(limits).toEqual([50, 2, 2]);
});
