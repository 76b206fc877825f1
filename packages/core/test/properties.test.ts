import fc from "fast-check";
import jsonPatch from "fast-json-patch";
import { deepStrictEqual } from "node:assert";
import { contentId } from "revtrail/core";
import { expect, test } from "vitest";
import { independentCid, setUp } from "./support.js";

const holds = (...parts) => fc.assert(fc.asyncProperty(...parts), { seed: 1, numRuns: 200 });

/** As `fc.dictionary`, but always with the ordinary prototype. */
const objectOf = (key, value) =>
  fc.array(fc.tuple(key, value), { maxLength: 5 }).map((entries) => Object.fromEntries(entries));

const treeOf = (key, leaf, more = () => []) =>
  objectOf(
    key,
    fc.letrec((tie) => ({
      node: fc.oneof(
        { maxDepth: 3 },
        leaf,
        fc.array(tie("node"), { maxLength: 6 }),
        objectOf(key, tie("node")),
        ...more(tie("node")),
      ),
    })).node,
  );

const ODD = ["", "a.b", "$set", "a/b", "~0", "~1", "0", "10", "-", "length", "toJSON"];
const PROTOTYPE = ["__proto__", "constructor", "hasOwnProperty"];
const AWKWARD = ["$rt:", "$rt:date", "$rt:redacted", '$rt:"a"', "\0", "\ud800", "a\udfff"];

const double = fc.double().map((number) => number + 0);
const wholeText = fc.string({ unit: "grapheme", maxLength: 4 });
const anyText = fc.oneof(wholeText, fc.constantFrom(...ODD, ...PROTOTYPE, ...AWKWARD));

const plainRecord = treeOf(
  fc.oneof(wholeText, fc.constantFrom(...ODD, ...PROTOTYPE)),
  fc.oneof(fc.constant(null), fc.boolean(), double.filter(Number.isFinite), wholeText),
);
const richRecord = treeOf(
  anyText,
  fc.oneof(
    fc.constantFrom(null, true, false, NaN, Infinity, -Infinity),
    double,
    anyText,
    fc.bigInt(),
    fc.date({ noInvalidDate: true }),
    fc.uint8Array(),
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  ),
  (node) => [
    fc.array(node, { maxLength: 3 }).map((items) => new Set(items)),
    fc.array(fc.tuple(node, node), { maxLength: 3 }).map((entries) => new Map(entries)),
  ],
);
// Few keys and leaves, so that two records have much in common.
const similarRecord = treeOf(
  fc.constantFrom("a", "a/b", "~0", ""),
  fc.constantFrom(0, 1, "1", null),
);
const listRecord = fc
  .array(fc.oneof(fc.nat(5), fc.array(fc.nat(1), { maxLength: 2 })), { maxLength: 30, size: "max" })
  .map((list) => ({ list }));

async function trailOf(before, after) {
  const { save, trail } = setUp();
  await save(before);
  await save(after, { force: true });
  return trail;
}

test("plain JSON is stored and read as JSON.stringify writes it, under its RFC 8785 id", () =>
  holds(plainRecord, async (record) => {
    const { save, trail, rows } = setUp();
    await save(record);
    const revision = await trail.newest();
    expect((await rows())[0].data).toBe(JSON.stringify(record));
    expect(JSON.stringify(revision.data)).toBe(JSON.stringify(record));
    expect(revision.contentId).toBe(await independentCid(record));
  }));

test("values of every type come back as themselves, in data and in meta", () =>
  holds(richRecord, async (record) => {
    const { save, trail } = setUp();
    const { revision } = await save(record, { meta: record });
    for (const { data, meta, fields } of [revision, await trail.newest()]) {
      deepStrictEqual(data, record);
      deepStrictEqual(meta, record);
      deepStrictEqual([Object.keys(data), fields], [Object.keys(record), Object.keys(record)]);
    }
  }));

test("reading, storing again, deleting and reverting keep the stored text", () =>
  holds(richRecord, async (record) => {
    const { save, trail, rows } = setUp();
    await save(record);
    expect((await save((await trail.newest()).data)).changed).toBe(false);
    await trail.markDeleted();
    await trail.revert(1);
    const [first, ...later] = (await rows()).map(({ data }) => data);
    expect(later).toEqual([first, first]);
  }));

test("no stored text holds NUL or a lone surrogate once parsed", () =>
  holds(richRecord, async (record) => {
    const { save, rows } = setUp();
    await save(record);
    const [{ data, fields }] = await rows();
    const texts = [...fields];
    JSON.parse(data, (key, value) => void texts.push(key, typeof value === "string" ? value : ""));
    expect(texts.filter((text) => text.includes("\0") || !text.isWellFormed())).toEqual([]);
  }));

test("the order of keys changes neither the contentId nor the trail", () =>
  holds(richRecord, async (record) => {
    const reversed = Object.fromEntries(Object.entries(record).reverse());
    const { save } = setUp();
    const { revision } = await save(record);
    expect(await contentId(reversed)).toBe(revision.contentId);
    expect((await save(reversed)).changed).toBe(false);
  }));

test.each([
  ["nested records", similarRecord],
  ["lists with repeats", listRecord],
])("a diff of %s is a JSON Patch with the true old values, in both directions", (_, record) =>
  holds(record, record, async (first, second) => {
    const trail = await trailOf(first, second);
    const versions = [{}, first, second];
    for (const [from, to] of [
      [1, 2],
      [2, 1],
      [0, 2],
      [1, 0],
    ]) {
      const document = JSON.parse(JSON.stringify(versions[from]));
      for (const change of await trail.diff(from, to)) {
        const old = jsonPatch.getValueByPointer(document, change.path);
        expect(change.old).toEqual(change.op === "add" ? undefined : old);
        expect(change.value).not.toEqual(change.old);
        jsonPatch.applyOperation(document, change, true);
      }
      expect(document).toEqual(versions[to]);
    }
  }),
);

test("patching with a diff restores the other version, whatever its values and keys", () =>
  holds(richRecord, richRecord, async (first, second) => {
    const trail = await trailOf(first, second);
    deepStrictEqual((await trail.patch(await trail.diff(2, 1))).revision.data, first);
  }));

test("one insertion into a list is one change, and so is its removal", () =>
  holds(listRecord, fc.nat(30), fc.nat(6), async ({ list }, index, value) => {
    const trail = await trailOf({ list }, { list: list.toSpliced(index, 0, value) });
    expect(await trail.diff(1, 2)).toMatchObject([{ op: "add", value }]);
    expect(await trail.diff(2, 1)).toMatchObject([{ op: "remove", old: value }]);
  }));
