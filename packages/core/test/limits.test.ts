import { contentId } from "revtrail/core";
import { describe, expect, test } from "vitest";
import { codeOf, failure, setUp, withRules } from "./support.js";

const MIB4 = 4 * 1024 * 1024;

function wrapped(times, wrap, value = 1) {
  for (let level = 0; level < times; level++) value = wrap(value);
  return value;
}
const inObject = (a) => ({ a });

/** Text of exactly this many UTF-8 bytes, made of `unit` as far as it goes. */
function textOf(bytes, unit) {
  const size = Buffer.byteLength(unit);
  return unit.repeat(Math.floor(bytes / size)) + "x".repeat(bytes % size);
}

describe.each(["x", "日", "😀"])("sizes in bytes of %s", (unit) => {
  const recordOf = (bytes) => ({ a: textOf(bytes - '{"a":""}'.length, unit) });

  test("a record may have 4 MiB and not a byte more", async () => {
    const { save, rows } = setUp();
    await save(recordOf(MIB4));
    expect(await codeOf(save(recordOf(MIB4 + 1)))).toBe("TOO_LARGE");
    expect((await rows()).map(({ data }) => Buffer.byteLength(data))).toEqual([MIB4]);
  });

  test("meta may have 64 KiB and not a byte more", async () => {
    const { save, rows } = setUp();
    await save({}, { meta: recordOf(65_536) });
    expect(await codeOf(save({}, { meta: recordOf(65_537) }))).toBe("TOO_LARGE");
    expect(Buffer.byteLength((await rows())[0].meta)).toBe(65_536);
  });

  test.each(["type", "id", "actor", "origin"])("%s may have 512 and no more", async (name) => {
    const { save } = setUp();
    const { revision } = await save({}, { [name]: textOf(512, unit) });
    expect(revision[name]).toBe(textOf(512, unit));
    expect(await codeOf(save({}, { [name]: textOf(513, unit) }))).toBe("TOO_LARGE");
  });
});

describe("size", () => {
  test("many small values may fill the limit exactly", async () => {
    const { save, rows } = setUp();
    const meta = { ab: Array(32_764).fill(0) };
    await save({}, { meta });
    expect((await rows())[0].meta).toHaveLength(65_536);
    expect(await codeOf(save({}, { meta: { abc: meta.ab } }))).toBe("TOO_LARGE");
  });

  test("escapes and base64 count at their encoded size", async () => {
    const { save } = setUp();
    expect(await codeOf(save({ a: "\n".repeat(MIB4 / 2) }))).toBe("TOO_LARGE");
    expect(await codeOf(save({}, { meta: { a: new Uint8Array(50_000) } }))).toBe("TOO_LARGE");
  });

  test("an omitted field does not count", async () => {
    const { save } = withRules({ omit: ["blob"] });
    expect((await save({ a: 1, blob: "x".repeat(MIB4 + 1) })).revision.data).toEqual({ a: 1 });
  });

  test("digests count where they are larger than what they hide", async () => {
    const { save } = withRules({ redact: ["/pins/*"] }, { secret: "s" });
    expect(await codeOf(save({ pins: Array(60_000).fill(0) }))).toBe("TOO_LARGE");
  });

  test("a patch that keeps doubling the record is refused", async () => {
    const { save, trail, rows } = setUp();
    await save({ a: ["x".repeat(1000)] });
    const patch = Array(100).fill({ op: "copy", from: "/a", path: "/a/-" });
    expect(await codeOf(trail.patch(patch))).toBe("TOO_LARGE");
    expect(await rows()).toHaveLength(1);
  });
});

describe.each([
  ["objects", inObject],
  ["arrays", (value) => [value]],
  ["Sets", (value) => new Set([value])],
  ["Maps", (value) => new Map([["a", value]])],
])("depth of %s", (_, wrap) => {
  test("64 levels are kept and 65 refused", async () => {
    const { save, trail } = setUp();
    await save({ a: wrapped(63, wrap) });
    expect((await trail.markDeleted()).revision.data).toEqual({ a: wrapped(63, wrap) });
    expect(await codeOf(save({ a: wrapped(64, wrap) }))).toBe("TOO_LARGE");
  });

  test("50,000 levels do not overflow the stack", async () => {
    expect(await codeOf(setUp().save({ a: wrapped(50_000, wrap) }))).toBe("TOO_LARGE");
  });
});

test("a record with a redacted value on its 64th level can still be deleted", async () => {
  const { save, trail } = withRules({ redact: ["/a".repeat(64)] }, { secret: "s" });
  await save(wrapped(64, inObject));
  expect((await trail.markDeleted()).changed).toBe(true);
});

describe("cycles", () => {
  test.each([
    ["an object", (root) => ({ back: root }), "/a/back"],
    ["an array", (root) => [0, root], "/a/1"],
    ["a Set", (root) => new Set([root]), "/a/0"],
    ["a Map's value", (root) => new Map([["k", root]]), "/a/k"],
    ["a Map's key", (root) => new Map([[root, 1]]), "/a"],
    ["toJSON", (root) => ({ toJSON: () => root }), "/a"],
  ])("one through %s is refused with its path", async (_, link, path) => {
    const record = {};
    record.a = link(record);
    const { save, rows } = setUp();
    expect(await failure(save(record))).toMatchObject({ code: "INVALID_VALUE", path });
    expect(await failure(contentId(record))).toMatchObject({ code: "INVALID_VALUE", path });
    expect(await codeOf(save({}, { meta: record }))).toBe("INVALID_VALUE");
    expect(await rows()).toEqual([]);
  });

  test("one in an id is refused", async () => {
    const id = [];
    id.push(id, id);
    expect(await codeOf(setUp().save({}, { id }))).toBe("INVALID_KEY");
  });

  test("an omitted back reference is no cycle", async () => {
    const post = { author: { name: "Ada" } };
    post.author.posts = [post];
    const { revision } = await withRules({ omit: ["/author/posts"] }).save(post);
    expect(revision.data).toEqual({ author: { name: "Ada" } });
  });

  test("an object that appears twice is no cycle", async () => {
    const shared = { n: 1 };
    const { revision } = await setUp().save({ a: shared, b: [shared] });
    expect(revision.data).toEqual({ a: { n: 1 }, b: [{ n: 1 }] });
  });
});

describe("input that would never end", () => {
  const endless = () => ({ toJSON: () => ({ next: endless() }) });
  const lazy = () => ({
    get next() {
      return lazy();
    },
  });

  test.each([
    ["2^60 shared arrays", () => wrapped(60, (value) => [value, value])],
    ["2^60 shared objects", () => wrapped(60, (value) => ({ left: value, right: value }))],
    ["a sparse array of 2^32 - 1 places", () => new Array(2 ** 32 - 1)],
    ["a million copies of a long text", () => Array(1e6).fill("x".repeat(1e6))],
    ["an endless toJSON", endless],
    ["an endless getter", lazy],
  ])("%s is refused", async (_, make) => {
    expect(await codeOf(setUp().save({ a: make() }))).toBe("TOO_LARGE");
  });

  test("a codec that keeps giving values of its own kind is refused", async () => {
    const codec = { name: "loop", test: Array.isArray, encode: () => [], decode: () => [] };
    expect(await codeOf(setUp({ codecs: [codec] }).save({ a: [] }))).toBe("TOO_LARGE");
  });

  test("an id of shared arrays is refused without walking all of it", async () => {
    let visits = 0;
    const id = wrapped(16, (part) => [part, part], { toHexString: () => `${++visits}` });
    await failure(setUp().save({}, { id }));
    expect(visits).toBeLessThanOrEqual(512);
  });
});
