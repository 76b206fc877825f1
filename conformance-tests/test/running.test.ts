import { checkStorage, conformanceTests } from "@revtrail/conformance";
import { afterEach, describe, expect, test, vi } from "vitest";
import { reading, writing } from "./broken/mistakes.js";
import { altered, soundStorage } from "./sound-storage.js";

const FIRST = "store: keeps every property of a revision, and adds none";

const run = (subject, start = FIRST) =>
  conformanceTests(subject)
    .find(({ name }) => name.startsWith(start))
    .run();
const failureOf = (fault, start) => run({ create: () => altered(fault) }, start).catch((e) => e);

function threeMethods() {
  const { store, list, get } = soundStorage();
  return { store, list, get };
}

afterEach(() => vi.useRealTimers());

describe("conformanceTests", () => {
  test("lists tests with distinct names and no parameters, and creates nothing yet", () => {
    const create = vi.fn();
    const tests = conformanceTests({ create });
    expect(new Set(tests.map(({ name }) => name)).size).toBe(tests.length);
    expect(new Set(tests.map(({ run }) => run.length))).toEqual(new Set([0]));
    expect(create).not.toHaveBeenCalled();
  });

  test("passes a test whose optional method is missing", async () => {
    await expect(run({ create: threeMethods }, "scan:")).resolves.toBeUndefined();
  });

  test("destroys the storage after a failure, and reports the first failure", async () => {
    const storage = altered(() => ({ store: async () => false }));
    const destroy = vi.fn().mockRejectedValue(new Error("cannot drop the table"));
    await expect(run({ create: () => storage, destroy })).rejects.toThrow("Broken rule");
    expect(destroy.mock.calls).toEqual([[storage]]);
  });

  test("closes the storage only where there is no destroy", async () => {
    const close = vi.fn();
    const create = () => altered(() => ({ close }));
    await run({ create, destroy() {} });
    expect(close).not.toHaveBeenCalled();
    await run({ create });
    expect(close).toHaveBeenCalledOnce();
  });

  test("calls a storage's methods on the storage", async () => {
    class Wrapper {
      #inner = soundStorage();
      store(revision) {
        return this.#inner.store(revision);
      }
      list(key, range) {
        return this.#inner.list(key, range);
      }
      get(key, number) {
        return this.#inner.get(key, number);
      }
      remove(key, range) {
        return this.#inner.remove(key, range);
      }
    }
    await expect(run({ create: () => new Wrapper() }, "remove:")).resolves.toBeUndefined();
  });
});

describe("checkStorage", () => {
  test("puts each test in one list, having given it a storage of its own", async () => {
    const create = vi.fn(async () => ({ ...threeMethods(), close: () => Promise.reject("busy") }));
    const destroy = vi.fn();
    const { passed, failed, skipped, ...rest } = await checkStorage({ create, destroy });
    const names = conformanceTests({ create }).map(({ name }) => name);
    const required = /^(store|list|get|keys|values|history):/;

    expect(rest).toEqual({});
    expect(passed).toEqual(names.filter((name) => required.test(name)));
    expect(failed).toEqual([{ name: "close: is safe to call twice", error: expect.any(Error) }]);
    expect(skipped).toEqual(
      names
        .filter((name) => /^(remove|scan|listTypes|rewrite|replaceTrail|transaction)/.test(name))
        .map((name) => ({ name, reason: `The storage has no ${/\w+/.exec(name)} method` })),
    );
    expect(create).toHaveBeenCalledTimes(names.length);
    expect(new Set(destroy.mock.calls.flat()).size).toBe(names.length);
  });

  test("reports progress after each test, whether it passed, failed or was skipped", async () => {
    const total = conformanceTests({ create: threeMethods }).length;
    const destroy = vi.fn();
    const seen = [];
    const onProgress = (progress) => seen.push({ ...progress, ended: destroy.mock.calls.length });
    // Some rules pass with these answers, and the others fail quickly.
    const create = () => ({ store: async () => true, list: async () => [], get: async () => {} });
    const report = await checkStorage({ create, destroy }, { onProgress });

    for (const tests of Object.values(report)) expect(tests).not.toEqual([]);
    expect(seen).toEqual(
      Array.from({ length: total }, (_, index) => ({ done: index + 1, total, ended: index + 1 })),
    );
  });

  test("finishes and cleans up the running test, then rejects with the signal's reason", async () => {
    const controller = new AbortController();
    const reason = new Error("Stopped by the user");
    const create = vi.fn(() => {
      if (create.mock.calls.length === 2) controller.abort(reason);
      return soundStorage();
    });
    const destroy = vi.fn();
    const { signal } = controller;
    await expect(checkStorage({ create, destroy }, { signal })).rejects.toBe(reason);
    expect(create).toHaveBeenCalledTimes(2);
    expect(destroy).toHaveBeenCalledTimes(2);
  });

  test("creates no storage when the signal is already aborted", async () => {
    const create = vi.fn();
    const signal = AbortSignal.abort("too late");
    await expect(checkStorage({ create }, { signal })).rejects.toBe("too late");
    expect(create).not.toHaveBeenCalled();
  });

  test("fails every test, and skips none, when there is no storage to test", async () => {
    const { passed, failed, skipped } = await checkStorage({ create() {} });
    expect([passed, skipped]).toEqual([[], []]);
    expect(failed[0].error.message).toBe(
      `Could not create a storage for "${FIRST}"\nThe result of create() has no store method.`,
    );
  });
});

describe("a failure", () => {
  test("names the rule, the call, the place, and what was expected and found", async () => {
    const { message } = await failureOf(reading((row) => ({ ...row, at: String(row.at) })));
    expect(message.split("\n")).toEqual([
      `Broken rule "${FIRST}"`,
      "list({ type: 'Post', id: 'hello-world' }, { order: 'oldest' }), at [0].at",
      "  expected: 1710072001123",
      "  actual:   '1710072001123'",
    ]);
  });

  test("names a property that should not be there", async () => {
    const { message } = await failureOf(reading((row) => ({ ...row, _id: undefined })));
    expect(message).toContain("[0]._id\n  expected: no such property\n  actual:   undefined");
  });

  test("shows a long text only around its first difference", async () => {
    const smudge = ({ data }) => ({ data: `${data.slice(0, 3e6)}SMUDGE${data.slice(3e6)}` });
    const { message } = await failureOf(writing(smudge), "values: data may have 4 MiB");
    expect(message).toMatch(/expected: '[\w-]{80}' \(from index 2999960 of 4194304 characters\)/);
    expect(message).toMatch(
      /actual: {3}'[\w-]{40}SMUDGE[\w-]{34}' \(from index 2999960 of 4194310/,
    );
    expect(message.length).toBeLessThan(500);
  });

  test("shows a long list only around its first difference", async () => {
    const skipping = (sound) => ({
      list: async (key, range) => (await sound.list(key, range)).toSpliced(100, 1),
    });
    const { message } = await failureOf(skipping, "list: has no cap");
    expect(message).toContain(
      "expected: [ 95, 96, 97, 98, 99, 100, 101, 102, 103, 104, 105, 106 ]",
    );
    expect(message).toContain(
      "actual:   [ 95, 96, 97, 98, 99, 100, 102, 103, 104, 105, 106, 107 ]",
    );
  });

  test("has the storage's own error as its cause", async () => {
    const cause = new RangeError("disk full");
    const error = await failureOf(() => ({ store: () => Promise.reject(cause) }));
    expect(error.message).toBe(`Broken rule "${FIRST}"\nA call failed with RangeError: disk full`);
    expect(error.cause).toBe(cause);
  });

  test("is reported when cleaning up fails", async () => {
    const destroy = () => Promise.reject(new Error("cannot drop the table"));
    await expect(run({ create: soundStorage, destroy })).rejects.toThrow(
      /^Could not clean up .*\n.*cannot drop the table/,
    );
  });

  test.each(["create", "store", "destroy"])("ends a test in which %s hangs", async (hanging) => {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    const hang = vi.fn(() => new Promise(() => {}));
    const create = () => altered(() => ({ [hanging]: hang }));
    const failure = run({ create, [hanging]: hang }).catch((error) => error);
    while (hang.mock.calls.length === 0) await new Promise(setImmediate);
    await vi.runAllTimersAsync();
    expect((await failure).message).toContain("No answer in 30 seconds");
  });
});
