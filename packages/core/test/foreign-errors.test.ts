import { find } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { inspect } from "node:util";
import { describe, expect, test } from "vitest";
import { failure, Money, moneyCodec, setUp, withRules } from "./support.js";

const cause = new Error("hunter2 is not loaded");
function fail() {
  throw cause;
}
const withGetter = (name) => Object.defineProperty({}, name, { get: fail, enumerable: true });

describe("an error from the app's code", () => {
  test.each([
    ["a getter", withGetter("a"), {}],
    ["toJSON", { a: { toJSON: fail } }, {}],
    ["a codec's encode", { a: new Money(1) }, { codecs: [{ ...moneyCodec, encode: fail }] }],
    ["a codec's test", { a: [] }, { codecs: [{ ...moneyCodec, test: (v) => v.map && fail() }] }],
  ])("in %s is INVALID_VALUE, with the path and the cause", async (_, record, options) => {
    const error = await failure(setUp(options).save(record));
    expect([error.code, error.path, error.cause]).toEqual(["INVALID_VALUE", "/a", cause]);
  });

  test("in a patch's value or a query's is INVALID_VALUE too", async () => {
    const { history, trail } = setUp();
    const value = { toJSON: fail };
    for (const call of [
      trail.patch([{ op: "add", path: "/a", value }]),
      find(history, { where: { value } }),
    ].map(failure))
      expect((await call).code).toBe("INVALID_VALUE");
  });

  test("is not quoted where a privacy rule applies, and nor are the keys inside a secret", async () => {
    const { save } = withRules({ redact: ["keys"] }, { secret: "s" });
    const error = await failure(save({ keys: withGetter("hunter2") }));
    expect(error.path).toBe("/keys");
    expect(inspect(error)).not.toContain("hunter2");
  });

  test("cannot come from an omitted getter, which is never called", async () => {
    expect((await withRules({ omit: ["a"] }).save(withGetter("a"))).revision.data).toEqual({});
  });
});

test.each([[undefined], [{ rows: [] }], [[undefined]]])(
  "a `list` that returns %j is a STORAGE error",
  async (answer) => {
    const { save } = setUp({ storage: { ...memoryStorage(), list: async () => answer } });
    expect(await failure(save({}))).toMatchObject({
      code: "STORAGE",
      message: expect.stringContaining("`list`"),
    });
  },
);

test("a `scan` that yields something else than revisions is a STORAGE error", async () => {
  const scan = async function* () {
    yield undefined;
  };
  const { history } = setUp({ storage: { ...memoryStorage(), scan } });
  expect((await failure(find(history))).code).toBe("STORAGE");
});

test.each([
  "db://host/app?user=a&password=hunter2&ssl=1",
  "host=db password='my hunter2' dbname=app",
  "Server=db;Pwd=hunter2",
  "db://app:hunter2@host/app",
])("a custom adapter's error about %s has no password, nor has its cause", async (address) => {
  const inner = Object.assign(new Error(`cannot reach ${address}`), { address });
  const list = () => Promise.reject(new Error(`${address} timed out`, { cause: inner }));
  const error = await failure(setUp({ storage: { ...memoryStorage(), list } }).trail.list());
  expect(inspect(error, { depth: 9 })).not.toContain("hunter2");
  expect(error.message).toContain("timed out");
});
