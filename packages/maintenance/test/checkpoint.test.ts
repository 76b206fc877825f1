import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { checkpoint, createHistory, importHistory, prune, scrub, verify } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { expect, test } from "vitest";
import { GOLDEN, goldenLines } from "../../core/test/golden-files.js";
import { collect, range, writePost } from "./helpers.js";

const open = (options) => createHistory({ storage: "memory:", now: () => 0, ...options });

test("it lists every record once, and its last line has the SHA-256 of the others", async () => {
  const history = open();
  const long = await writePost(history, 1, 600);
  await prune(history, { keep: 500 });
  await history.store({ id: "é\n" }, { type: "Note" });
  const { revision: deletion } = await history.of("Note", "é\n").markDeleted();

  const lines = await collect(checkpoint(history));
  expect(lines.slice(0, -1)).toEqual([
    `{"type":"Note","id":"\\u00e9\\n","oldest":1,"newest":2,"cid":"${deletion.cid}"}`,
    `{"type":"Post","id":"1","oldest":101,"newest":600,"cid":"${long.at(-1).cid}"}`,
  ]);
  const sha256 = createHash("sha256").update(`${lines[0]}\n${lines[1]}\n`).digest("hex");
  expect(JSON.parse(lines[2])).toEqual({
    checkpoint: 1,
    at: "1970-01-01T00:00:00.000Z",
    records: 2,
    sha256,
  });
  expect((await collect(checkpoint(history, { type: "Note" }))).slice(0, -1)).toEqual([lines[0]]);
});

test("the golden checkpoint is still accepted, and still written", async () => {
  const history = open();
  await importHistory(history, GOLDEN.flatMap(goldenLines));
  const lines = readFileSync(new URL("golden/checkpoint.jsonl", import.meta.url), "utf8")
    .trim()
    .split("\n");
  expect((await verify(history, { checkpoint: lines })).problems).toEqual([]);
  expect(await collect(checkpoint(history))).toEqual(lines);
});

test("a record with a gap is listed once", async () => {
  const storage = memoryStorage();
  const history = open({ storage });
  await writePost(history, 1, 300);
  const rows = await storage.list({ type: "Post", id: "1" }, { order: "oldest" });
  await history.of("Post", 1).erase();
  for (const row of rows) if (row.number !== 257) await storage.store(row);
  expect(await collect(checkpoint(history))).toHaveLength(2);
});

test("a check needs no secret, and can be limited to a type or a record", async () => {
  const storage = memoryStorage();
  const history = open({ storage, secret: "s", types: { "*": { redact: ["pin"] } } });
  for (const type of ["A", "B"]) await history.store({ id: 1, pin: 1 }, { type });
  const lines = await collect(checkpoint(history));
  await history.of("B", 1).erase();

  const check = async (selection) =>
    (await verify(open({ storage }), { checkpoint: lines, ...selection })).ok;
  expect(await Promise.all([{}, { type: "A" }, { type: "B", id: 1 }].map(check))).toEqual([
    false,
    true,
    false,
  ]);
});

test("an older checkpoint shows a scrubbed trail as rewritten, and by whom", async () => {
  const history = open();
  await writePost(history, 1, 2);
  const lines = await collect(checkpoint(history));
  await scrub(history, { type: "Post", fields: ["body"], actor: "officer" });
  expect((await verify(history, { checkpoint: lines })).problems).toEqual([
    {
      type: "Post",
      id: "1",
      number: 2,
      reason: expect.stringMatching(
        /rewritten .* revision 3 says that officer scrubbed body at 1970/,
      ),
    },
  ]);
});

async function checkEdited(edit) {
  const history = open();
  for (const id of range(3)) await writePost(history, id, 1);
  return verify(history, { checkpoint: edit(await collect(checkpoint(history))) });
}

test("a byte order mark, carriage returns and blank lines do no harm", async () => {
  const edit = ([first, ...others]) => [`\ufeff${first}\r`, "", ...others, ""];
  expect((await checkEdited(edit)).ok).toBe(true);
});

test.each([
  ["lacks a record", (lines) => lines.slice(1), 3, /do not match its digest/],
  [
    "has an edited line",
    (lines) => lines.with(0, lines[0].replace('"newest":1', '"newest":2')),
    4,
    /do not match/,
  ],
  ["is cut short", (lines) => lines.slice(0, -1), 3, /ends without/],
  ["is empty", () => [], 0, /ends without/],
  ["goes on after its end", (lines) => [...lines, lines[0]], 5, /comes after/],
  ["is of a later format", () => ['{"checkpoint":2}'], 1, /format is unknown/],
  ["is an export", () => goldenLines(GOLDEN[0]), 1, /not a line of a checkpoint/],
  ["is no JSON", () => ["{"], 1, /not a JSON object/],
  ["is read as bytes", (lines) => lines.map((line) => Buffer.from(line)), 1, /not text/],
])("a checkpoint that %s is refused", async (_, edit, line, reason) => {
  await expect(checkEdited(edit)).rejects.toMatchObject({
    code: "CORRUPT",
    line,
    reason: expect.stringMatching(reason),
  });
});

test("one text in place of the lines is refused", async () => {
  await expect(checkEdited((lines) => lines.join("\n"))).rejects.toMatchObject({
    code: "INVALID_VALUE",
  });
});
