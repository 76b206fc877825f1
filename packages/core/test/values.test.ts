import { runInNewContext } from "node:vm";
import { describe, expect, test } from "vitest";
import { codeOf, failure, Money, moneyCodec, setUp, withRules } from "./support.js";

describe("encoding", () => {
  test.each([
    ["a RegExp", /a/],
    ["a Promise", Promise.resolve()],
    ["an Error", Object.assign(new Error("lost"), { code: 1 })],
    ["a WeakMap", new WeakMap()],
    ["an ArrayBuffer", new ArrayBuffer(1)],
    ["a Float32Array", Float32Array.of(1)],
    ["a generator", (function* () {})()],
    ["an iterator", new Map([["k", 1]]).values()],
  ])("%s, which JSON would lose, is refused with its path", async (_, value) => {
    expect(await failure(setUp().save({ "a/b": [value] }))).toMatchObject({
      code: "INVALID_VALUE",
      path: "/a~1b/0",
    });
  });

  test.each([[null], ["text"], [7], [[1]], [new Date(0)], [new Map()], [{ toJSON: () => 1 }]])(
    "%o is not a record",
    async (record) => {
      expect(await codeOf(setUp().save(record))).toBe("INVALID_VALUE");
    },
  );

  test("toJSON, holes and class instances come out as in JSON", async () => {
    const record = {
      named: { toJSON: (key) => key },
      gone: { toJSON() {} },
      self: {
        n: 1,
        toJSON() {
          return this;
        },
      },
      holes: new Array(2),
      instance: new Money(1, "EUR"),
      bare: Object.create(null),
    };
    const { save, rows } = setUp();
    await save(record);
    expect((await rows())[0].data).toBe(JSON.stringify(record));
  });

  test("values from another realm keep their types", async () => {
    const foreign = runInNewContext("({ all: [new Date(1), new Set([2]), Uint8Array.of(3), {}] })");
    expect((await setUp().save(foreign)).revision.data).toStrictEqual({
      all: [new Date(1), new Set([2]), Uint8Array.of(3), {}],
    });
  });

  test("a view keeps only its own bytes", async () => {
    const { revision } = await setUp().save({ view: Uint8Array.of(1, 2, 3).subarray(1, 2) });
    expect(revision.data).toStrictEqual({ view: Uint8Array.of(2) });
  });

  test("an own __proto__ stays a key, in data and in merged meta", async () => {
    const text = '{"__proto__":{"polluted":true},"$rt:x":1}';
    const { history, save, trail } = setUp();
    await history.run({ meta: JSON.parse(text) }, () => save(JSON.parse(text), { meta: {} }));
    const { data, meta } = await trail.newest();
    expect([JSON.stringify(data), JSON.stringify(meta)]).toEqual([text, text]);
    expect([data.polluted, meta.polluted, {}.polluted]).toEqual([undefined, undefined, undefined]);
  });
});

describe("capture", () => {
  test("changing the record or the options after the call alters nothing", async () => {
    const { save, trail } = withRules({ redact: ["pins"] }, { secret: "s" });
    const make = () => ({ list: [1], on: new Date(1), bytes: Uint8Array.of(1), pins: [1] });
    const [record, options] = [make(), { meta: { list: [1] }, at: new Date(5) }];
    const stored = save(record, options);
    for (const list of [record.list, record.bytes, record.pins, options.meta.list]) list[0] = 2;
    for (const date of [record.on, options.at]) date.setTime(9);
    await stored;
    expect(await trail.newest()).toMatchObject({ meta: { list: [1] }, at: new Date(5) });
    expect((await save(make())).changed).toBe(false);
  });

  test("changing a result alters nothing", async () => {
    const { save, trail } = setUp();
    const record = { list: [1] };
    for (const revision of [(await save(record)).revision, await trail.get(1)]) {
      revision.data.list.push(2);
      revision.fields.push("other");
      revision.meta.note = 1;
    }
    const { data, fields, meta } = await trail.get(1);
    expect([record, data, fields, meta]).toEqual([{ list: [1] }, { list: [1] }, ["list"], {}]);
  });
});

describe("codecs", () => {
  const codecs = [moneyCodec];
  const euros = (cents) => new Money(cents, "EUR");

  test("their values come back in data, meta, diffs and patches", async () => {
    const { save, trail } = setUp({ codecs });
    await save({ price: euros(1n) }, { meta: { fee: euros(2n) } });
    await trail.patch([
      { op: "test", path: "/price", value: euros(1n) },
      { op: "replace", path: "/price", value: euros(3n) },
    ]);
    const { data, meta } = await trail.get(1);
    expect([data, meta]).toStrictEqual([{ price: euros(1n) }, { fee: euros(2n) }]);
    expect(await trail.diff(1, 2)).toStrictEqual([
      { op: "replace", path: "/price", value: euros(3n), old: euros(1n) },
    ]);
  });

  test("they come before toJSON and the built-in types", async () => {
    const dates = {
      name: "ms",
      test: (value) => value instanceof Date,
      encode: Number,
      decode: String,
    };
    const price = Object.assign(euros(1n), { toJSON: () => "lost" });
    const { revision } = await setUp({ codecs: [moneyCodec, dates] }).save({
      price,
      on: new Date(5),
    });
    expect(revision.data).toStrictEqual({ price: euros(1n), on: "5" });
  });

  test("one that encodes to nothing is refused with the path", async () => {
    const { save } = setUp({ codecs: [{ ...moneyCodec, encode() {} }] });
    expect(await failure(save({ a: euros(1n) }))).toMatchObject({
      code: "INVALID_VALUE",
      path: "/a",
    });
  });

  test("without the codec a read names it, and a delete keeps its value", async () => {
    const { save, trail, storage } = setUp({ codecs });
    await save({ price: euros(1n) });
    const without = setUp({ storage }).trail;
    expect(await failure(without.newest())).toMatchObject({
      code: "INVALID_CONFIG",
      message: expect.stringContaining('"money"'),
    });
    await without.markDeleted();
    expect((await trail.get(2)).data).toStrictEqual({ price: euros(1n) });
  });

  test("a repeat save works when the newest revision's meta needs a codec that is gone", async () => {
    const { save, storage } = setUp({ codecs });
    await save({ a: 1 }, { meta: { fee: euros(2n) } });
    expect((await setUp({ storage }).save({ a: 1 })).changed).toBe(false);
  });
});

describe("revive", () => {
  const splitTags = ({ tags }) => ({ tags: tags.map((tag) => tag.toUpperCase()) });

  test("it shapes every read, is told the revision, and changes nothing in storage", async () => {
    const { save, trail, rows } = withRules({
      revive: ({ cents }, { number }) => new Money(cents, `#${number}`),
    });
    const { revision } = await save({ cents: 5 });
    const reads = [
      trail.get(1),
      trail.newest(),
      trail.oldest(),
      trail.current(),
      trail.at(revision.at),
    ];
    for (const { data } of [revision, ...(await Promise.all(reads)), ...(await trail.list())]) {
      expect(data).toStrictEqual(new Money(5, "#1"));
    }
    await trail.markDeleted();
    expect((await rows()).map(({ data }) => data)).toEqual(['{"cents":5}', '{"cents":5}']);
  });

  test("when it throws on old data, that read names the revision and new writes work", async () => {
    const { save, trail } = withRules({ revive: splitTags });
    await save({ tags: "a" });
    expect(await failure(trail.get(1))).toMatchObject({
      code: "CORRUPT",
      message: expect.stringContaining('revision 1 of Post "1"'),
      cause: expect.any(TypeError),
    });
    expect((await save({ tags: ["a"] })).revision).toMatchObject({
      number: 2,
      data: { tags: ["A"] },
    });
    expect(await trail.diff(1, 2)).toEqual([
      { op: "replace", path: "/tags", value: ["a"], old: "a" },
    ]);
  });

  test("when it throws on a write's result, the write succeeds and `data` throws", async () => {
    const { save, rows } = withRules({ revive: splitTags });
    const { revision, changed } = await save({ tags: "a" });
    expect([changed, revision.number, (await rows()).length]).toEqual([true, 1, 1]);
    expect(await codeOf(() => revision.data)).toBe("CORRUPT");
  });
});
