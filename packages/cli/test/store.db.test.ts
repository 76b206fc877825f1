import { describe, expect, test } from "vitest";
import { blog, database, numbersOf, tableExists, url } from "./postgres.js";
import { file, jsonLines, useFolder } from "./support.js";

useFolder();

describe.skipIf(!url).concurrent("store", () => {
  test("takes documents, arrays and lines from files and standard input, in order", async () => {
    const { run, history } = database();
    file("one.json", JSON.stringify({ id: 1, n: 1 }, null, 2));
    file("list.json", Buffer.from('\ufeff[{"id":1,"n":1},\r\n{"id":1,"n":"é"}]', "utf16le"));
    const flags =
      "--type Post --actor user:7 --origin cron --meta job=5 --at 2024-03-01T01:00+01:00";
    const result = await run(`store ${flags} one.json list.json -`, { input: '{"id":1,"n":3}' });

    expect(result).toEqual({ code: 0, out: "Stored 3 revisions; 1 unchanged.\n", err: "" });
    const revisions = await history.of("Post", 1).list();
    expect(revisions.map(({ data }) => data.n)).toEqual([3, "é", 1]);
    expect(revisions[0]).toMatchObject({
      actor: "user:7",
      origin: "cron",
      meta: { job: 5 },
      at: new Date("2024-03-01T00:00Z"),
    });
  });

  test("takes the type and a composite id from fields", async () => {
    const { run, history } = database();
    const record = { kind: "Seat", hall: { no: 2 }, row: "F" };
    const flags = "--type-field kind --id-field /hall/no --id-field row --json";
    const { out } = await run(`store ${flags}`, { input: jsonLines([record]) });
    expect(JSON.parse(out)).toEqual({ stored: 1, unchanged: 0 });
    expect((await history.of("Seat", [2, "F"]).newest()).data).toEqual(record);
  });

  test("applies the extractors and field rules of the config", async () => {
    const { run, history } = database();
    file(
      "rules.mjs",
      `export default { type: (record) => record.kind,
        types: { User: { id: (user) => user.login, omit: ["token"] } } };`,
    );
    const input = '{"kind":"User","login":"u7","token":"t"}';
    await run("store --config rules.mjs", { input });
    expect((await history.of("User", "u7").newest()).data).toEqual({ kind: "User", login: "u7" });
  });

  test("replays each line with its own time and actor, and flags fill the gaps", async () => {
    const { run, history } = database();
    const input = jsonLines([
      { type: "Post", id: 7, at: "2020-01-01 01:00:00+01", actor: "user:7", data: { n: 1 } },
      { type: "Post", id: 7, at: "2021-01-01", meta: { why: "typo" }, data: { n: 2 } },
    ]);
    await run("store --replay --actor import", { input });
    expect(await history.of("Post", 7).list({ order: "oldest" })).toMatchObject([
      { at: new Date("2020-01-01"), actor: "user:7", data: { n: 1 } },
      { at: new Date("2021-01-01"), actor: "import", data: { n: 2 }, meta: { why: "typo" } },
    ]);
  });

  const minute = (number) => new Date(number * 60_000);

  test("keeps the order of each record's versions in a long input", async () => {
    const { run, history } = database();
    // Record 0 has 300 versions, and 300 other records have one each.
    const lines = Array.from({ length: 600 }, (_, n) => ({
      id: n % 2 ? n : 0,
      at: minute(n),
      data: { n },
    }));
    const { out } = await run("store --replay --type Post", { input: jsonLines(lines) });
    expect(out).toBe("Stored 600 revisions.\n");
    for (const id of [0, 1, 599]) {
      const expected = lines.filter((line) => line.id === id).map(({ at, data }) => ({ at, data }));
      expect(await history.of("Post", id).list({ order: "oldest" })).toMatchObject(expected);
    }
  });

  test("writes nothing when a line is dated before a change that came many lines earlier", async () => {
    const { run, history } = database();
    await history.store({ n: 0 }, { type: "Post", id: 1, at: minute(0) });
    // The record changes, changes back to what is stored, and then stays the same for a long time.
    const input = jsonLines([
      { at: minute(1), data: { n: 1 } },
      ...Array(600).fill({ at: minute(3), data: { n: 0 } }),
      { at: minute(2), data: { n: 2 } },
    ]);
    const { code, err } = await run("store --replay --type Post --id 1", { input });
    expect(err).toMatch(/line 602: .*00:03:00.000Z or later/);
    expect(code).toBe(4);
    expect(await numbersOf(history, 1)).toEqual([1]);
  });

  test("takes -0 beside a tag, and stores it as 0", async () => {
    const { run, history } = database();
    await run("store --type Post", { input: '{"id":1,"n":-0,"big":{"$rt:bigint":"7"}}' });
    expect((await history.of("Post", 1).newest()).data).toEqual({ id: 1, n: 0, big: 7n });
  });

  test.for([
    ['{"id":2,"n":12345678901234567890}', /beyond 2\^53/],
    ['{"title":"no id"}', /no usable id.*--id-field/],
    ['{"id":2,"due":{"$rt:date":"soon"}}', /not a tag/],
    ['{"id":2,"price":{"$rt:codec:no such name":1}}', /not a tag/],
    ["7", /must be a JSON object/],
  ])("creates nothing when the last file ends in %s", async ([line, cause]) => {
    const { run, namespace } = database();
    const bad = file(`${namespace}.jsonl`, `{"id":1}\n\n${line}\n`);
    const { code, err } = await run(`store --type Post - ${bad}`, { input: '{"id":0}' });
    expect(err).toContain(`${bad}, line 3: `);
    expect(err).toMatch(cause);
    expect(code).toBe(4);
    expect(await tableExists(namespace)).toBe(false);
  });

  test.for([
    [{ id: "hello", at: "2024-03-02" }, /2024-03-03T00:00:00.000Z or later/],
    [{ id: "new", at: "2024-12-31" }, /2025-01-01T00:00:00.000Z or later/],
    [{ id: "new", at: "2025-02-01 10:00" }, /not an exact time/],
    [{ id: "new", event: "delete" }, /"event" is unknown/],
  ])("writes nothing when a later replayed line has %j", async ([line, cause]) => {
    const { run, history } = await blog();
    const input = jsonLines([
      { id: "new", at: "2025-01-01", data: { n: 1 } },
      { ...line, data: { n: 2 } },
    ]);
    const { code, err } = await run("store --replay --type Post", { input });
    expect(err).toContain("standard input, line 2: ");
    expect(err).toMatch(cause);
    expect(code).toBe(4);
    expect(await numbersOf(history, "new")).toEqual([]);
  });
});
