import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { createHistory, exportHistory, importHistory, prune, verify } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { describe, expect, test } from "vitest";
import { forge, linesOf, numbersOf, postOf, writePost } from "./helpers.js";

const post = { type: "Post", id: "1" };
const open = (storage = memoryStorage()) => createHistory({ storage });

/** Each post's first revision, then each one's second, and so on. */
async function exportOf(count, ids = [1], options = {}) {
  const history = open();
  for (const id of ids) await writePost(history, id, count, options);
  return linesOf(history);
}
const failure = (code, message) => ({ code, message: expect.stringMatching(message) });

describe("export", () => {
  test("a line is the stored revision, with its fields in a fixed order", async () => {
    const storage = memoryStorage();
    const history = open(storage);
    const { revision } = await history.store({ b: 1, a: 2 }, { ...post, at: new Date(5) });
    const line =
      '{"format":1,"type":"Post","id":"1","number":1,"event":"create","at":5,"actor":null,' +
      `"origin":null,"fields":["b","a"],"contentId":"${revision.contentId}","cid":"${revision.cid}",` +
      '"parent":null,"meta":"{}","data":"{\\"b\\":1,\\"a\\":2}"}';
    expect(await linesOf(history)).toEqual([line]);

    const entries = Object.entries(await storage.get(post, 1));
    const other = memoryStorage();
    await other.store(Object.fromEntries([...entries, ["rowId", 7]].reverse()));
    expect(await linesOf(open(other))).toEqual([line]);
  });

  test("no line holds a character that a reader could take for a line break", async () => {
    const history = open();
    const data = { text: "\n\r\v\f\u0085\u2028\u2029" };
    await history.store(data, { ...post, actor: data.text });
    const lines = await linesOf(history);
    expect(lines[0]).toMatch(/^[ -~]+$/);

    const copy = open();
    await importHistory(copy, lines);
    expect(await copy.of("Post", 1).newest()).toMatchObject({ data, actor: data.text });
  });

  test("`type` and `id` select records, and other options are refused", async () => {
    const history = open();
    await Promise.all([writePost(history, 1, 2), writePost(history, 2, 1)]);
    await writePost(history, 1, 4, { type: "Page" });
    expect(await linesOf(history, { type: "Post" })).toHaveLength(3);
    expect(await linesOf(history, post)).toHaveLength(2);
    expect(() => exportHistory(history, { since: new Date() })).toThrow("since");
  });

  test("data that cannot be read ends it with an error", async () => {
    const storage = memoryStorage();
    await writePost(open(storage), 1, 2);
    await storage.rewrite(post, 2, "{");
    await expect(linesOf(open(storage))).rejects.toMatchObject(failure("CORRUPT", "revision 2"));
  });
});

describe("import", () => {
  test("it reads a file's lines, with a byte order mark, blank lines and CRLF", async () => {
    const lines = await exportOf(3, [1, 2]);
    const input = Readable.from([`\ufeff${lines.join("\r\n\r\n")}\r\n`]);
    const history = open();
    const result = await importHistory(history, createInterface({ input, crlfDelay: Infinity }));
    expect(result).toEqual({ imported: 6, skipped: 0 });
    expect(await linesOf(history)).toEqual(lines);
  });

  test("it skips what is there already, and lines that are repeated", async () => {
    const lines = await exportOf(3);
    const history = open();
    await importHistory(history, lines.slice(0, 1));
    expect(await importHistory(history, [...lines, ...lines])).toEqual({ imported: 2, skipped: 4 });
  });

  test("it stores as it reads, and can be run again after its source fails", async () => {
    const lines = await exportOf(200, [1, 2, 3]);
    const history = open();
    const error = new Error("cut off");
    async function* broken() {
      yield* lines.slice(0, 400);
      expect(await numbersOf(history, 1)).not.toEqual([]);
      throw error;
    }
    await expect(importHistory(history, broken())).rejects.toBe(error);
    expect(await importHistory(history, lines)).toEqual({ imported: 200, skipped: 400 });
    expect(await linesOf(history)).toEqual(lines);
  });

  test("it can be run again after the storage fails", async () => {
    const lines = await exportOf(4, [1, 2]);
    const storage = memoryStorage();
    const store = async (row) =>
      row.id === "2" && row.number === 3 ? Promise.reject(new Error("full")) : storage.store(row);
    await expect(importHistory(open({ ...storage, store }), lines)).rejects.toMatchObject({
      code: "STORAGE",
    });
    expect(await importHistory(open(storage), lines)).toEqual({ imported: 2, skipped: 6 });
  });

  test("two imports at once store each line once", async () => {
    const lines = await exportOf(20, [1, 2]);
    const history = open();
    const [a, b] = await Promise.all([
      importHistory(history, lines),
      importHistory(history, lines),
    ]);
    expect(a.imported + b.imported).toBe(40);
    expect(await linesOf(history)).toEqual(lines);
  });

  test("a pruned trail is accepted, verifies and goes on", async () => {
    const history = open();
    await importHistory(history, (await exportOf(5)).slice(3));
    await history.store(postOf(1, 6), post);
    expect(await numbersOf(history, 1)).toEqual([4, 5, 6]);
    expect((await verify(history)).ok).toBe(true);
  });

  test("lines that the target has pruned stay away, and are counted apart", async () => {
    const lines = await exportOf(6);
    const history = open();
    await importHistory(history, lines.slice(0, 5));
    await prune(history, { keep: 2 });
    expect(await importHistory(history, lines)).toEqual({ imported: 1, skipped: 5, pruned: 3 });
    expect(await numbersOf(history, 1)).toEqual([4, 5, 6]);

    const other = await exportOf(3, [1], { actor: "bob" });
    await expect(importHistory(history, other)).rejects.toMatchObject(
      failure("CONFLICT", "^Line 3,"),
    );
  });

  const edited = (changes) => (row) => JSON.stringify({ ...row, ...changes });
  const forged = (changes) => async (row) => JSON.stringify(await forge(row, changes));
  test.each([
    ["cut short", (row) => JSON.stringify(row).slice(0, -9), "not JSON"],
    ["of something else", () => "[1]", "not a line of an export"],
    ["with an unknown field", edited({ extra: 1 }), "extra"],
    ["without its actor", edited({ actor: undefined }), "actor"],
    ["of another format", edited({ format: 2 }), "format"],
    ["with another actor", edited({ actor: "bob" }), "cid"],
    ["with other data", edited({ data: "{}" }), "contentId"],
    ["with an empty id", forged({ id: "" }), "id"],
    ["with too long an actor", forged({ actor: "a".repeat(513) }), "actor"],
    ["with too much meta", forged({ meta: `{"a":"${"a".repeat(65_536)}"}` }), "too large"],
    ["with NUL in its meta", forged({ meta: '{"a":"\\u0000"}' }), "NUL"],
    ["whose parent is no cid", forged({ parent: "x" }), "parent"],
  ])("a line %s stops it there, with all before it stored", async (_, damage, reason) => {
    const lines = await exportOf(3, [1, 2]);
    const history = open();
    const given = ["", ...lines.with(3, await damage(JSON.parse(lines[3])))];
    await expect(importHistory(history, given)).rejects.toMatchObject(
      failure("CORRUPT", `^Line 5 .*${reason}`),
    );
    expect(await linesOf(history)).toEqual(lines.slice(0, 3));
  });

  test("a line that conflicts stops it there, also for other records", async () => {
    const history = open();
    await writePost(history, 1, 1, { actor: "bob" });
    const [[a1], [b1, b2]] = [await exportOf(1), await exportOf(2, [2])];
    await expect(importHistory(history, [b1, a1, b2, "{"])).rejects.toMatchObject(
      failure("CONFLICT", '^Line 2, revision 1 of Post "1"'),
    );
    expect(await numbersOf(history, 2)).toEqual([1]);
    expect((await history.of("Post", 1).newest()).actor).toBe("bob");
  });

  test("a line that does not follow its trail is refused, in the same run or a later one", async () => {
    const [first, second, third] = await exportOf(3);
    const [, stranger] = await exportOf(2, [1], { actor: "bob" });
    for (const [line, reason] of [
      [third, "only 2 can follow"],
      [stranger, "not made from"],
    ]) {
      const history = open();
      const refusal = failure("CONFLICT", `^Line 2,.*${reason}`);
      await expect(importHistory(history, [first, line])).rejects.toMatchObject(refusal);
      await expect(importHistory(history, ["", line])).rejects.toMatchObject(refusal);
      expect(await numbersOf(history, 1)).toEqual([1]);
    }
    await expect(importHistory(open(), [second, first])).rejects.toMatchObject({
      code: "CONFLICT",
    });
  });

  test("a number that a writer takes during the import is a conflict", async () => {
    const storage = memoryStorage();
    const store = async (row) => {
      await open(storage).store({ other: true }, post);
      return storage.store(row);
    };
    await expect(
      importHistory(open({ ...storage, store }), await exportOf(1)),
    ).rejects.toMatchObject(failure("CONFLICT", "^Line 1,"));
  });

  test("anything but lines of text is refused", async () => {
    const [line] = await exportOf(1);
    for (const lines of [line, null, {}, [JSON.parse(line)], [Buffer.from(line)]])
      await expect(importHistory(open(), lines)).rejects.toMatchObject({ path: "/lines" });
  });
});

test("three methods are enough to import, and to export one record", async () => {
  const { store, list, get } = memoryStorage();
  const history = open({ store, list, get });
  const lines = await exportOf(300);
  await importHistory(history, lines);
  expect(await linesOf(history, post)).toEqual(lines);
  await expect(linesOf(history)).rejects.toMatchObject(
    failure("UNSUPPORTED", "exportHistory.*scan"),
  );
});
