import {
  createHistory,
  exportHistory,
  find,
  findEach,
  importHistory,
  prune,
  verify,
} from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { beforeAll, describe, expect, test } from "vitest";

const RECORDS = 200;
const TOTAL = RECORDS * 3;

async function collect(source) {
  const items = [];
  for await (const item of source) items.push(item);
  return items;
}

const empty = (storage = memoryStorage()) => createHistory({ storage });
const countIn = async (history) => (await verify(history)).checked;

let lines;
beforeAll(async () => {
  const history = empty();
  for (const version of [1, 2, 3]) {
    const records = Array.from({ length: RECORDS }, (_, id) => ({ id, version }));
    await history.storeMany(records, { type: "Post", at: new Date(version) });
  }
  lines = await collect(exportHistory(history));
});

async function filled(storage) {
  const history = empty(storage);
  await importHistory(history, lines);
  return history;
}

describe.each(
  Object.entries({
    verify: (history, options) => verify(history, options),
    prune: (history, options) => prune(history, { keep: 2, ...options }),
    exportHistory: async (history, options) => collect(exportHistory(history, options)),
    importHistory: (_, options) => importHistory(empty(), lines, options),
    find: (history, options) => find(history, { where: { version: 9 } }, options),
    findEach: async (history, options) => collect(findEach(history, {}, options)),
  }),
)("%s", (_, call) => {
  test("reports each revision to onProgress", async () => {
    const counts = [];
    await call(await filled(), { onProgress: ({ done }) => counts.push(done) });
    expect(counts).toEqual(Array.from({ length: TOTAL }, (_, index) => index + 1));
  });

  test("stops when its signal is aborted, and rejects with the reason", async () => {
    const controller = new AbortController();
    let last;
    function onProgress({ done }) {
      last = done;
      if (done === 10) controller.abort("enough");
    }
    const options = { onProgress, signal: controller.signal };
    await expect(call(await filled(), options)).rejects.toBe("enough");
    expect(last).toBe(10);
  });

  test("does nothing with a signal that is already aborted", async () => {
    const history = await filled();
    const options = { signal: AbortSignal.abort() };
    await expect(call(history, options)).rejects.toMatchObject({ name: "AbortError" });
    expect(await countIn(history)).toBe(TOTAL);
  });

  test.each([{ signal: {} }, { onProgress: true }, { sginal: 1 }])(
    "refuses %j",
    async (options) => {
      await expect(call(empty(), options)).rejects.toMatchObject({ code: "INVALID_VALUE" });
    },
  );
});

test("an aborted prune of one record removes nothing", async () => {
  const history = await filled();
  const options = { type: "Post", id: 1, keep: 1, signal: AbortSignal.abort("no") };
  await expect(prune(history, options)).rejects.toBe("no");
  expect(await countIn(history)).toBe(TOTAL);
});

test("an aborted import has stored the lines that it reported, and can be run again", async () => {
  const history = empty();
  const controller = new AbortController();
  const onProgress = ({ done }) => done === 300 && controller.abort("enough");
  const options = { onProgress, signal: controller.signal };
  await expect(importHistory(history, lines, options)).rejects.toBe("enough");
  expect(await importHistory(history, lines)).toEqual({ imported: TOTAL - 300, skipped: 300 });
});

describe("a dry run of an import", () => {
  test("counts new, present, repeated and pruned lines as the real one does, and writes nothing", async () => {
    const history = empty();
    await importHistory(history, lines.slice(0, RECORDS * 2));
    await prune(history, { type: "Post", id: 7, keep: 1 });
    const input = [...lines, ...lines.slice(-RECORDS)];
    const expected = { imported: RECORDS, skipped: RECORDS * 3, pruned: 1 };

    expect(await importHistory(history, input, { dryRun: true })).toEqual(expected);
    expect(await countIn(history)).toBe(RECORDS * 2 - 1);
    expect(await importHistory(history, input)).toEqual(expected);
  });

  test("finds a gap between lines that lie far apart, and names the line and the record", async () => {
    const input = [...lines.slice(0, RECORDS), ...Array(300).fill(lines[0]), lines.at(-1)];
    const { type, id } = JSON.parse(lines.at(-1));
    await expect(importHistory(empty(), input, { dryRun: true })).rejects.toMatchObject({
      code: "CONFLICT",
      line: RECORDS + 301,
      record: { type, id },
      number: 3,
      reason: "the trail ends at 1, and only 2 can follow",
    });
  });
});

test("the error for a damaged line has its number, and its record if that can be read", async () => {
  const { type, id } = JSON.parse(lines[1]);
  const errorOf = (line) => importHistory(empty(), [lines[0], "", line]).catch((error) => error);

  expect(await errorOf(lines[1].replace("create", "update"))).toMatchObject({
    code: "CORRUPT",
    line: 3,
    record: { type, id },
    number: 1,
    reason: "its `cid` does not match its other fields",
  });
  const { line, record, reason } = await errorOf("[]");
  expect([line, record, reason]).toEqual([3, undefined, "it is not a line of an export"]);
});

test("a dry run of erase counts a trail, even a pruned and damaged one, and leaves it", async () => {
  const storage = memoryStorage();
  const history = await filled(storage);
  await prune(history, { type: "Post", id: 1, keep: 2 });
  await storage.rewrite({ type: "Post", id: "1" }, 3, '["delta",""]');
  const trail = history.of("Post", 1);
  expect(await trail.erase({ dryRun: true })).toBe(2);
  expect(await trail.erase()).toBe(2);
  expect(await trail.erase({ dryRun: true })).toBe(0);
});
