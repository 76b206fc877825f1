import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { applyDelta, deltaOf } from "../src/delta.js";

const pieces = [
  "a",
  "ab",
  '"',
  "\\",
  "😀",
  "😁",
  "🨀",
  "é",
  "a".repeat(17),
  "😀".repeat(9),
  '{"name":"value"},',
];
const text = fc.array(fc.constantFrom(...pieces), { maxLength: 60, size: "max" });
/** A text, and the same after some cuts, insertions and moves. */
const edited = fc
  .tuple(text, fc.array(fc.tuple(fc.nat(60), fc.nat(8), fc.nat(60), fc.subarray(pieces))))
  .map(([base, edits]) => [
    base.join(""),
    edits
      .reduce(
        (list, [at, cut, from, added]) =>
          list.toSpliced(at, cut, ...added.slice(0, 2), ...base.slice(from, from + cut)),
        base,
      )
      .join(""),
  ]);

test("a delta gives its text back, and never holds half a surrogate pair", () => {
  let copies = 0;
  fc.assert(
    fc.property(edited, ([base, text]) => {
      const delta = deltaOf(base, text);
      const steps = JSON.parse(delta).slice(1);
      if (steps.some(Array.isArray)) copies++;
      const inserts = steps.filter((step) => typeof step === "string");
      return applyDelta(base, delta) === text && inserts.every((step) => step.isWellFormed());
    }),
    { numRuns: 2000, seed: 1 },
  );
  expect(copies).toBeGreaterThan(1000);
});

test("unrelated and empty texts come back too", () => {
  const any = fc.string({ unit: "binary", maxLength: 80, size: "max" });
  fc.assert(
    fc.property(any, any, (base, text) => applyDelta(base, deltaOf(base, text)) === text),
    {
      numRuns: 300,
      seed: 1,
      examples: [
        ["", ""],
        ["a", ""],
      ],
    },
  );
});

test("blocks that differ but hash alike are not taken for each other", () => {
  const [base, text] = ["Aa".repeat(40), "BB".repeat(40)]; // 65 × 31 + 97 = 66 × 31 + 66
  expect(applyDelta(base, deltaOf(base, text))).toBe(text);
});

test("an edit or a move in a long repetitive text makes a short delta", () => {
  const rows = Array.from({ length: 2000 }, (_, n) => ({ n, state: "the same in every row" }));
  const base = JSON.stringify(rows);
  for (const next of [rows.with(900, { n: -1 }), [...rows.slice(700), ...rows.slice(0, 700)]])
    expect(deltaOf(base, JSON.stringify(next)).length).toBeLessThan(base.length / 100);
});

test("4 MiB of one character comes back from a short delta", () => {
  const base = "a".repeat(4 * 1024 * 1024);
  const text = `${base.slice(3_000_000)}b${base.slice(0, 2_999_999)}`;
  const delta = deltaOf(base, text);
  expect(delta.length).toBeLessThan(100);
  expect(applyDelta(base, delta) === text).toBe(true);
});

test.each([
  ["one character", (size) => ["a".repeat(size), `b${"a".repeat(size)}`]],
  ["many short runs", (size) => ["a".repeat(size), `${"a".repeat(19)}b`.repeat(size / 20)]],
  ["a base of short runs", (size) => [`${"a".repeat(19)}b`.repeat(size / 20), "a".repeat(size)]],
  ["colliding hashes", (size) => ["Aa".repeat(size / 2), "BB".repeat(size / 2)]],
])("the work on %s grows no faster than the text", (_, make) => {
  const { charCodeAt } = String.prototype;
  onTestFinished(() => void (String.prototype.charCodeAt = charCodeAt));
  const [small, large] = [4000, 40_000].map((size) => {
    let reads = 0;
    String.prototype.charCodeAt = function (index) {
      reads++;
      return charCodeAt.call(this, index);
    };
    deltaOf(...make(size));
    return reads;
  });
  expect(large / small).toBeLessThan(12);
});

test.each(['["delta",', '["delta",[2,9]]', '["delta",7]', '["delta",null]', '["delta",[0]]'])(
  "the damaged delta %s gives nothing",
  (delta) => expect(applyDelta("short", delta)).toBeUndefined(),
);

test("a delta may build the largest record, and not one character more", () => {
  const base = "a".repeat(1024 * 1024);
  const copies = Array(4).fill([0, base.length]);
  expect(applyDelta(base, JSON.stringify(["delta", ...copies]))).toHaveLength(4 * 1024 * 1024);
  expect(applyDelta(base, JSON.stringify(["delta", ...copies, "a"]))).toBeUndefined();
  // A negative length must not make room for more.
  expect(applyDelta(base, JSON.stringify(["delta", ...copies, "a", [1, -1]]))).toBeUndefined();
});
