import { createWriteStream, readdirSync } from "node:fs";
import { mkdtemp } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { describe, expect, test } from "vitest";
import { servers } from "../../../tests/support/servers.js";
import { freshNamespace } from "../../../tests/support/setups.js";
import { SMALL_HEAP } from "../../../tests/support/small-heap.js";
import { BIN, file, folder, start, useFolder } from "./support.js";

useFolder();

const MB = 1_000_000;

/** Runs the command in a heap of 256 MB. `sent` says how much of the input it took. */
async function inSmallHeap(command, pieces = [], env = {}) {
  const { child, done } = start(process.execPath, [SMALL_HEAP, BIN, ...command.split(" ")], env);
  let sent = 0;
  function* counted() {
    for (const piece of pieces) {
      sent += piece.length;
      yield piece;
    }
  }
  // The pipe breaks if the command refuses its input early.
  await pipeline(counted(), child.stdin).catch(() => {});
  return { ...(await done), sent };
}

/** Yields `start`, then `count` items with a separator between them, and then `end`. */
function* joined({ start = "", separator, end = "" }, count, item) {
  let text = start;
  for (let n = 0; n < count; n++) {
    text += (n > 0 ? separator : "") + item(n);
    if (text.length < 65_536) continue;
    yield text;
    text = "";
  }
  yield text + end;
}
const ARRAY = { start: "[", separator: ",", end: "]" };
const LINES = { separator: "\n" };

const smallRecord = (id) =>
  JSON.stringify({ id, name: `Product ${id}`, price: id % 90, tags: ["new", "sale"], stock: {} });
const database = () => `--url ${servers.postgres} --namespace ${freshNamespace()}`;

describe.skipIf(!servers.postgres)("in a small heap, store", () => {
  test("takes a file with a 20 MB array of small records", { timeout: 600_000 }, async () => {
    const records = joined(ARRAY, 255_000, smallRecord);
    await pipeline(records, createWriteStream(join(folder, "products.json")));
    const result = await inSmallHeap(`store --type Product ${database()} products.json`);
    expect(result).toMatchObject({ code: 0, out: "Stored 255,000 revisions.\n" });
  });

  test("takes an array of 300 MB on one line, and leaves no temporary file", async () => {
    const body = "a".repeat(MB);
    const records = joined(ARRAY, 300, (n) => JSON.stringify({ id: n % 3, body }));
    const TMPDIR = await mkdtemp(join(folder, "temporary-"));
    const result = await inSmallHeap(`store --type Page ${database()}`, records, { TMPDIR });
    expect(result).toMatchObject({ code: 0, out: "Stored 3 revisions; 297 unchanged.\n" });
    expect(readdirSync(TMPDIR)).toEqual([]);
  });

  test("writes nothing if the last line of a long replay is dated before the first", async () => {
    const text = `€${"a".repeat(100_000)}`;
    const line = (n) =>
      JSON.stringify({
        id: n % 1500,
        at: n === 0 ? "2024-01-02" : "2024-01-01",
        data: { n, text },
      });
    const flags = database();
    const result = await inSmallHeap(
      `store --replay --type Page ${flags}`,
      joined(LINES, 1501, line),
    );
    expect(result).toMatchObject({ code: 4, err: expect.stringMatching(/line 1501: .*or later/) });
    expect(await inSmallHeap(`export ${flags}`)).toMatchObject({ code: 3, out: "" });
  });
});

test("store names the temporary folder if it cannot use it, and needs none for small input", async () => {
  const env = { TMPDIR: join(folder, "absent") };
  const store = (count) =>
    inSmallHeap("store --type Product --url memory:", joined(LINES, count, smallRecord), env);
  expect(await store(10)).toMatchObject({ code: 0 });
  expect(await store(60_000)).toMatchObject({
    code: 5,
    err: expect.stringContaining(`${env.TMPDIR}: no such file or directory`),
  });
});

describe.each(["store --type Page", "import"])("in a small heap, %s refuses at once", (command) => {
  const inString = { start: '\n{"id":1,"body":"', separator: "", end: '"}\n' };
  const inList = { start: '\n{"id":1,"items":[', separator: ",", end: "]}\n" };
  const letters = "a".repeat(MB);

  test.for([
    ["a line of 300 MB", () => joined(inString, 300, () => letters)],
    ["a line of 1 GB", () => joined(inString, 1000, () => letters)],
    ["a long line that is not Latin-1", () => joined(inString, 300, () => `€${letters}`)],
    ["a long line of small values", () => joined(inList, 100 * MB, () => "{}")],
  ])("%s, as too long", async ([, pieces]) => {
    const { code, err, sent } = await inSmallHeap(`${command} --url memory:`, pieces());
    expect(err).toMatch(/^revtrail: standard input, line 2: the (line|value) is too long/);
    expect(code).toBe(4);
    expect(sent).toBeLessThan(60 * MB);
  });

  test("a file whose line is short enough to read, but holds millions of values", async () => {
    const name = file("dense.json", `\n{"id":1,"items":[${"{},".repeat(7 * MB)}{}]}\n`);
    const { code, err } = await inSmallHeap(`${command} --url memory: ${name}`);
    expect(err).toMatch(/^revtrail: dense.json, line 2: the value is too long/);
    expect(code).toBe(4);
  });
});

test.skipIf(!servers.postgres)(
  "in a small heap, log and copy take revisions of 4 MiB",
  async () => {
    const body = `€${"a".repeat(4 * 1024 * 1024 - 100)}`;
    const versions = joined(LINES, 36, (n) => JSON.stringify({ id: 1, n, body }));
    const url = servers.postgres;
    const namespace = freshNamespace();
    const flags = `--url ${url} --namespace ${namespace}`;
    // The heap is not limited here, because storing is not what this test is about.
    const { child, done } = start(BIN, `store --type Page ${flags}`.split(" "));
    await pipeline(versions, child.stdin);
    expect(await done).toMatchObject({ code: 0 });

    const log = await inSmallHeap(`log Page 1 --patch ${flags}`);
    expect(log.out.match(/^revision /gm)).toHaveLength(36);
    const sides = `--from-namespace ${namespace} --to-namespace ${freshNamespace()} --to-compact`;
    expect(await inSmallHeap(`copy ${url} ${url} ${sides}`)).toMatchObject({
      code: 0,
      out: "Copied 36 revisions.\n",
    });
  },
);
