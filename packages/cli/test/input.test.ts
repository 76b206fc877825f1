import fc from "fast-check";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { readValues } from "../src/input/read.js";
import { decodeText } from "../src/input/text.js";
import { parseTime } from "../src/input/time.js";

async function read(content, chunkSize = 1000) {
  const bytes = Buffer.from(content);
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += chunkSize) yield bytes.subarray(at, at + chunkSize);
  }
  const values = [];
  for await (const { value } of readValues({ source: "in", text: decodeText("in", chunks()) }))
    values.push(value);
  return values;
}

// In UTF-16, the last three characters hold the bytes of a line break, in either byte order.
const RECORDS = [{ name: "Café 😀 \u2028 \u0a05\u0100\u0a05" }, { n: 1.5 }];
const CLEAN = RECORDS.map((record) => `${JSON.stringify(record)}\n`).join("");
const utf16 = (text) => Buffer.from(text, "utf16le");

describe("the same records come out, however the bytes are cut into chunks,", () => {
  test.for(
    Object.entries({
      "a byte-order mark": `\ufeff${CLEAN}`,
      "joined files that each have a mark": CLEAN.replace(/^\{/gm, "\ufeff{"),
      "UTF-16LE": utf16(`\ufeff${CLEAN}`),
      "UTF-16BE": utf16(`\ufeff${CLEAN}`).swap16(),
      "UTF-16LE with no mark": utf16(CLEAN),
      "UTF-16BE with no mark": utf16(CLEAN).swap16(),
      CRLF: CLEAN.replaceAll("\n", "\r\n"),
      "CR alone": CLEAN.replaceAll("\n", "\r"),
      "blank lines": `\n${CLEAN.replaceAll("\n", "\n \t\n")}`,
      "no final newline": CLEAN.trimEnd(),
      "an indented array": JSON.stringify(RECORDS, null, 2),
      "indented documents": RECORDS.map((record) => JSON.stringify(record, null, 2)).join("\n"),
    }),
  )("from %s", async ([, content]) => {
    for (const size of [1, 3, 1000]) expect(await read(content, size)).toEqual(RECORDS);
  });
});

test.for([
  ["a legacy code page", Buffer.from('{}\n{"a":"é"}', "latin1"), /line 2: .*not valid UTF-8/],
  ["UTF-16 cut inside a character", utf16("{}\n{}").subarray(0, -1), /line 2: .*UTF-16LE/],
  ["UTF-32", Buffer.from([0xff, 0xfe, 0, 0, 0x7b, 0, 0, 0]), /line 1: it is UTF-32/],
  ["gzip", gzipSync("{}"), /line 1: it is compressed/],
  ["an integer beyond 2^53", '{\r\n"a":\r\n-9007199254740994}', /line 3: .*beyond 2\^53/],
  ["a fraction that loses digits", '{"a":0.12345678901234567891}', /become 0.12345678901234568/],
  ["an overflow", '{"a":1e999}', /1e999 is too large/],
  ["an underflow", '{"a":1e-999}', /1e-999 would become 0/],
  ["a repeated key", '{"b":{"a":1,\n"\\u0061":2}}', /line 2: the key "a" is repeated/],
  ["a trailing comma", '{\n"a":1,\n}', /line 3: broken JSON: expected a key/],
  ["a curly quote", "{“a”:1}", /column 2, but found “ \(U\+201C\)/],
  ["NaN", '{"a":NaN}', /expected a value at column 6, but found `NaN`/],
  ["a leading zero", '{"a":007}', /found `007`/],
  ["a bad escape", '{"a":"C:\\dir"}', /string at column 6 has a bad/],
  ["an open string", '{"a":"b}\n{}', /line 1: .*does not end/],
  ["a file that is cut off", '{}\n{"a":1\n\n', /line 2: .*cut off/],
  ["an array that is cut off", "\n[{},\n{}", /line 2: .*cut off/],
  ["a comma at the end of an array", "[{},\n{}, ]", /line 2: .*a value at column 5/],
  [
    "a missing comma in an array",
    "[{}, {} nothing]",
    /"," or "]" at column 9, but found `nothing`/,
  ],
  ["a bad byte after CRLF lines", Buffer.from("{}\r\n\r\n\xe9{}", "latin1"), /line 3: .*UTF-8/],
  ["endless nesting", "[".repeat(100_000), /nested too deeply/],
  ["a blank file", " \n\n", /nothing in in/],
])("%s is refused with its cause", async ([, content, message]) => {
  for (const size of [3, 1000]) await expect(read(content, size)).rejects.toThrow(message);
});

test("numbers that lose nothing are taken in any spelling", async () => {
  expect(await read("[9007199254740992, 1.50, 15E-1, 0.0, 1e21, 5e-324]")).toEqual([
    2 ** 53,
    1.5,
    1.5,
    0,
    1e21,
    5e-324,
  ]);
});

test("any JSON with exact numbers is read as JSON.parse reads it, and no prototype is touched", async () => {
  const exact = (_, value) => (typeof value === "number" && Math.abs(value) > 2 ** 53 ? 0 : value);
  await fc.assert(
    fc.asyncProperty(fc.jsonValue({ stringUnit: "binary" }), fc.nat(2), async (value, indent) => {
      const text = `{"__proto__":${JSON.stringify(value, exact, indent)}}`;
      expect(JSON.stringify(await read(text))).toBe(JSON.stringify([JSON.parse(text)]));
    }),
  );
});

test("a date is midnight UTC, and a time is in the zone that it names", () => {
  expect(parseTime("2024-02-29").getTime()).toBe(Date.UTC(2024, 1, 29));
  for (const zone of ["+01:00", "+0100", "+01"])
    expect(parseTime(`2024-03-01T00:30${zone}`).getTime()).toBe(Date.UTC(2024, 1, 29, 23, 30));
  expect(parseTime("2024-03-01T00:00:01.234567Z").getTime()).toBe(Date.UTC(2024, 2, 1) + 1234);
});

test.for([
  "2024-03-01T09:30",
  "2023-02-29",
  "2024-13-01",
  "01/02/2024",
  "2024",
  "2024-03-01T24:00Z",
])("%s is no exact time", (text) => expect(parseTime(text)).toBeUndefined());
