import { createHistory, RevtrailError } from "revtrail/core";
import { memoryStorage } from "revtrail/memory";
import { describe, expect, test } from "vitest";
import { codeOf, failure, KEY, moneyCodec, setUp } from "./support.js";

const CALLS = {
  store: ({ save }) => save({ a: 2 }),
  storeMany: ({ history }) => history.storeMany([{ a: 2 }], KEY),
  list: ({ trail }) => trail.list(),
  get: ({ trail }) => trail.get(1),
  newest: ({ trail }) => trail.newest(),
  oldest: ({ trail }) => trail.oldest(),
  current: ({ trail }) => trail.current(),
  at: ({ trail }) => trail.at(new Date()),
  diff: ({ trail }) => trail.diff(0, 1),
  patch: ({ trail }) => trail.patch([]),
  revert: ({ trail }) => trail.revert(1),
  markDeleted: ({ trail }) => trail.markDeleted(),
};

const everyMethod = (method) => ({ store: method, list: method, get: method, remove: method });

test("a RevtrailError is an Error with a name and a code, and other errors are not one", () => {
  const error = new RevtrailError("NOT_FOUND", "Nothing here.");
  expect(error).toBeInstanceOf(Error);
  expect(`${error} ${error.code}`).toBe("RevtrailError: Nothing here. NOT_FOUND");
  expect([new Error(), null].some((other) => other instanceof RevtrailError)).toBe(false);
});

describe("configuration", () => {
  test.each([
    ["storage", { storage: undefined }],
    ["storage", { storage: "memory:" }],
    ["storage", { storage: { store() {}, list() {} } }],
    ["tyeps", { tyeps: {} }],
    ["id", { id: "slug" }],
    ["now", { now: 5 }],
    ["ommit", { types: { Post: { ommit: ["a"] } } }],
    ["types.Post.omit", { types: { Post: { omit: "a" } } }],
    ["types.Post.ignore", { types: { Post: { ignore: ["/a~2"] } } }],
    ["types.Post.only", { types: { Post: { only: [] } } }],
    ["types.Post.revive", { types: { Post: { revive: true } } }],
    ["secret", { types: { Post: { redact: ["a"] } } }],
    ["secret", { types: { Post: { redact: ["a"] } }, secret: "" }],
    ["codecs", { codecs: [{ name: "money" }] }],
    ["codecs", { codecs: [moneyCodec, moneyCodec] }],
    ["required", { required: ["user"] }],
  ])("a wrong `%s` is refused at once, by name (%#)", async (name, options) => {
    const create = () => void createHistory({ storage: memoryStorage(), ...options });
    expect(await failure(create)).toMatchObject({
      code: "INVALID_CONFIG",
      message: expect.stringContaining(name),
    });
  });

  test("making a history or a trail does not touch the storage", () => {
    let calls = 0;
    setUp({ storage: everyMethod(() => calls++) });
    expect(calls).toBe(0);
  });
});

describe("arguments", () => {
  test.each([
    { actor: 7 },
    { actor: "a\0" },
    { origin: "\ud800" },
    { meta: [] },
    { at: "2024-01-01" },
    { at: new Date(NaN) },
    { expect: -1 },
    { expect: "1" },
    { force: "yes" },
  ])("store rejects %o with the option's path", async (options) => {
    await expect(setUp().save({}, options)).rejects.toMatchObject({
      code: "INVALID_VALUE",
      path: `/${Object.keys(options)[0]}`,
    });
  });

  test.each([
    ["list", [{ limit: -1 }]],
    ["list", [{ before: "3" }]],
    ["list", [{ order: "asc" }]],
    ["list", [{ limt: 1 }]],
    ["get", [1.5]],
    ["at", [0]],
    ["diff", [1]],
    ["diff", [0, 0, { using: "fast" }]],
    ["patch", [{}]],
    ["revert", ["1"]],
    ["markDeleted", [{ expcet: 1 }]],
  ])("%s rejects the arguments %j", async (call, given) => {
    await expect(setUp().trail[call](...given)).rejects.toMatchObject({ code: "INVALID_VALUE" });
  });

  test.each([
    ["store", [{}, { ...KEY, expcet: 1 }]],
    ["storeMany", [{ id: 1 }]],
    ["run", [{ user: "ada" }, () => {}]],
    ["using", [{ user: "ada" }]],
  ])("history.%s refuses the arguments %j", async (call, given) => {
    expect(await codeOf(() => setUp().history[call](...given))).toBe("INVALID_VALUE");
  });
});

describe("a failing storage", () => {
  const cause = new Error("connection refused");
  const throwing = () => {
    throw cause;
  };

  test.each(Object.entries({ ...CALLS, erase: ({ trail }) => trail.erase() }))(
    "%s rejects with STORAGE and the cause",
    async (_, call) => {
      for (const method of [throwing, async () => throwing()]) {
        const error = await failure(call(setUp({ storage: everyMethod(method) })));
        expect(error.code).toBe("STORAGE");
        expect(error.cause).toBe(cause);
      }
    },
  );

  test("the message leaves out a password that the driver's message has in a URL", async () => {
    const list = () => Promise.reject(new Error("cannot reach db://app:hunter2@db.invalid/app"));
    const { message } = await failure(setUp({ storage: everyMethod(list) }).trail.list());
    expect(message).toContain("cannot reach");
    expect(message).not.toContain("hunter2");
  });
});

describe("a storage with only three methods", () => {
  const { store, list, get } = memoryStorage();
  const made = setUp({ storage: { store, list, get } });

  test("it serves every ordinary call", async () => {
    for (const call of Object.values(CALLS)) expect(await call(made)).toBeDefined();
  });

  test.each([
    ["erase", /`erase`.*`remove`/, () => made.trail.erase()],
    ["transaction", /`transaction`.*`transaction`/, () => made.history.transaction(() => {})],
  ])("%s is UNSUPPORTED, with the call and the method named", async (_, names, call) => {
    const { code, message } = await failure(call);
    expect(code).toBe("UNSUPPORTED");
    expect(message).toMatch(names);
  });
});

describe("a damaged row", () => {
  async function damaged(damage) {
    const { save, rows } = setUp();
    await save({ a: 1 });
    const row = { ...(await rows())[0], ...damage };
    return setUp({
      storage: { store: async () => true, list: async () => [row], get: async () => row },
    });
  }
  const CORRUPT = { code: "CORRUPT", message: expect.stringContaining("revision 1 of Post") };

  test.each(Object.entries(CALLS))(
    "%s names the revision whose data is cut short",
    async (_, call) => {
      expect(await failure(call(await damaged({ data: '{"a":' })))).toMatchObject(CORRUPT);
    },
  );

  test.each([
    { format: 2 },
    { id: "2" },
    { event: "upsert" },
    { at: "2024" },
    { fields: null },
    { meta: "" },
    { data: "[]" },
    { data: { a: 1 } },
    { data: '{"a":{"$rt:unknown":1}}' },
    { data: '{"a":{"$rt:bigint":"x"}}' },
  ])("one with %j is CORRUPT", async (damage) => {
    expect(await failure((await damaged(damage)).trail.list())).toMatchObject(CORRUPT);
  });

  test("a delta read without compact says which option is missing", async () => {
    expect(await failure((await damaged({ data: '["delta","{}"]' })).trail.get(1))).toMatchObject({
      code: "INVALID_CONFIG",
      message: expect.stringContaining("compact"),
    });
  });
});
