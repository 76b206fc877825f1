import { inspect } from "node:util";
import { runInNewContext } from "node:vm";
import * as kit from "revtrail/adapter-kit";
import { afterEach, describe, expect, test, vi } from "vitest";

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

const LIMITS = { size: 10, concurrency: 1 };
const echo = async (items) => items;

describe("storageError", () => {
  const url = "acme://app:s3cret@db.example";

  test("masks an error from another realm, and the errors that it holds", () => {
    const cause = runInNewContext(
      `new AggregateError([new Error("refused s3cret", { cause: new Error("${url}") })])`,
    );
    expect(cause).not.toBeInstanceOf(Error);
    const error = kit.storageError("Acme", cause, url);
    expect(error.message).toBe("Acme failed: refused ***");
    expect(inspect(error, { depth: 9 })).not.toContain("s3cret");
  });

  test("masks a cause that is only text", () => {
    expect(kit.storageError("Acme", "refused s3cret", url)).toMatchObject({
      code: "STORAGE",
      message: "Acme failed: refused ***",
      cause: "refused ***",
    });
  });

  test("leaves the driver's own settings as they are", () => {
    const settings = { url };
    kit.storageError("Acme", Object.assign(new Error("refused"), { settings }), url);
    expect(settings).toEqual({ url });
  });
});

describe("batched", () => {
  test("fails the calls of a batch that comes back with too few results", async () => {
    const call = kit.batched(async (items) => items.slice(1), LIMITS);
    const outcomes = await Promise.allSettled([call(1), call(2)]);
    const refusal = { reason: { message: expect.stringContaining("one result per item") } };
    expect(outcomes).toMatchObject([refusal, refusal]);
  });

  test("fails only the call whose item cannot be weighed", async () => {
    const call = kit.batched(echo, { ...LIMITS, weigh: (item) => item.length });
    expect(await Promise.allSettled([call(null), call("a")])).toMatchObject([
      { reason: expect.any(TypeError) },
      { value: "a" },
    ]);
  });

  test("batches where there is no `process`, as in a browser", async () => {
    const call = kit.batched(async (items) => items.map(() => items.length), LIMITS);
    vi.stubGlobal("process", undefined);
    const sizes = Promise.all([call(1), call(2)]);
    vi.unstubAllGlobals();
    expect(await sizes).toEqual([2, 2]);
  });
});

test("a transaction's requests run one at a time, and go on after one has failed", async () => {
  const channelFor = kit.perTransaction({
    option: "session",
    check() {},
    outside: undefined,
    inside: (_, enqueue) => enqueue,
  });
  const session = {};
  const events = [];
  await Promise.allSettled(
    ["a", "b"].map((name) =>
      channelFor({ session })(async () => {
        events.push(`start ${name}`);
        await new Promise((resolve) => setImmediate(resolve));
        events.push(`fail ${name}`);
        throw new Error(name);
      }),
    ),
  );
  expect(events).toEqual(["start a", "fail a", "start b", "fail b"]);
});

test("a write that stays locked for a minute fails, and names its revision", async () => {
  vi.useFakeTimers();
  const failed = vi.fn();
  kit.retryWhileLocked({ type: "Post", id: "1", number: 2 }, async () => "locked").catch(failed);
  await vi.advanceTimersByTimeAsync(59_000);
  expect(failed).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(2000);
  expect(failed.mock.calls).toMatchObject([
    [{ code: "STORAGE", message: expect.stringContaining('revision 2 of Post "1"') }],
  ]);
});

test.each([
  ["`send` must be a function", () => kit.batched(undefined, LIMITS)],
  ["options of batched must be an object", () => kit.batched(echo)],
  ["`size` must be", () => kit.batched(echo, { ...LIMITS, size: 0 })],
  ["`concurrency` must be", () => kit.batched(echo, { size: 1 })],
  ['no option "weight"', () => kit.batched(echo, { ...LIMITS, weight: () => 1 })],
  ["`timeout` must be", () => kit.withDeadline(undefined, echo())],
  ["`work` must be a promise", () => kit.withDeadline(100, echo)],
  ["`isAlive` must be a function", () => kit.withDeadline(100, echo(), true)],
  ["`start` must be a function", () => kit.once(echo())],
  ["`hints` must be", () => kit.paged(undefined, echo).next()],
  ["returns { revisions, isFull }", () => kit.paged({}, async () => ({ rows: [] })).next()],
  ["returns { revisions, isFull }", () => kit.paged({}, async () => ({ revisions: [] })).next()],
  ["never empty", () => kit.paged({}, async () => ({ revisions: [], isFull: true })).next()],
  ["`range.order` must be", () => kit.selectRange([], { limit: 1 })],
  ["`url` must be text", () => kit.storageError("Acme", new Error(), new URL("acme://db"))],
  ["`database` must be text", () => kit.storageError(new Error())],
  ["`clientOption` must be", () => kit.connectionSettings({ url: "acme:" }, { owner: "acme" })],
  ["`allowed` must be an array", () => kit.checkOptions({}, ["url"])],
  ["`check` must be a function", () => kit.perTransaction({ option: "session", inside: echo })],
  ["`attempt` must be a function", () => kit.retryWhileLocked({}, echo())],
])("a wrong argument is refused with the words: %s", async (words, call) => {
  await expect(async () => call()).rejects.toMatchObject({
    code: "INVALID_CONFIG",
    message: expect.stringContaining(words),
  });
});
