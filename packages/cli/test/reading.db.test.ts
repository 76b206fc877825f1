import { beforeAll, describe, expect, test } from "vitest";
import { blog, database, tableExists, url } from "./postgres.js";
import { file, parseLines, revtrail, useFolder } from "./support.js";

useFolder();

describe.skipIf(!url).concurrent("reading", () => {
  let run, shortIds, namespace;
  beforeAll(async () => ({ run, shortIds, namespace } = await blog()));

  test("log lists revisions newest first, with what each changed", async () => {
    expect((await run("log Post hello -p -n 2")).out).toBe(`\
revision ${shortIds[2]}  Post hello #3  update
Actor:  user:7
Date:   2024-03-03T00:00:00.000Z
Fields: status, stars

    - /status: "draft"
    + /status: "live"
    + /stars: 5

revision ${shortIds[1]}  Post hello #2  update
Actor:  user:8
Date:   2024-03-02T00:00:00.000Z
Fields: title

    - /title: "Hello"
    + /title: "Hello, world"
`);
  });

  test("log starts at the revision that a short id names", async () => {
    expect((await run(`log ${shortIds[1]} --oneline`)).out).toBe(`\
${shortIds[1]} 2024-03-02T00:00:00.000Z update Post hello #2 by user:8 (title)
${shortIds[0]} 2024-03-01T00:00:00.000Z create Post hello #1 by user:7 (id, title, status)
`);
  });

  test("log gives every revision of a history longer than a page", async () => {
    const { run, history } = database();
    const versions = Array.from({ length: 70 }, (_, n) => ({ id: 1, n: n + 1 }));
    await history.storeMany(versions, { type: "Post" });
    const { out } = await run("log Post 1 --json");
    expect(parseLines(out).map(({ data }) => data)).toEqual(versions.reverse());
  });

  test("show gives a revision by number, by short id and by time", async () => {
    expect((await run("show Post hello 1")).out).toMatch(/#1 {2}create.*"title": "Hello",/s);
    expect(JSON.parse((await run(`show ${shortIds[1]} -p --json`)).out).changes).toEqual([
      { op: "replace", path: "/title", old: "Hello", value: "Hello, world" },
    ]);
    const { out } = await run("show Post hello --as-of 2024-03-02T00:59+01:00 --data");
    expect(JSON.parse(out)).toEqual({ id: "hello", title: "Hello", status: "draft" });
  });

  test("diff shows the newest change, or compares any two revisions", async () => {
    expect((await run("diff Post hello")).out).toMatch(
      /^--- Post hello #2\n\+\+\+ Post hello #3\n/,
    );
    expect((await run(`diff ${shortIds[1]} ${shortIds[0]}`)).out).toBe(`\
--- Post hello #2
+++ Post hello #1
- /title: "Hello, world"
+ /title: "Hello"
`);
    const { out } = await run("diff Post hello 1 --json");
    expect(JSON.parse(out).map(({ path }) => path)).toEqual(["/title", "/status", "/stars"]);
  });

  test("diff takes a type and an id that look like short ids for a record", async () => {
    const { run, history } = database();
    await history.store({ id: "professional" }, { type: "subscription" });
    expect((await run("diff subscription professional")).out).toContain('+ /id: "professional"');
  });

  test.for([
    ["--actor user:7 --since 2024-03-01 --until 2024-03-03", ["hello 1"]],
    ["--changed-from status=draft --changed-to status=live --changed stars", ["hello 3"]],
    ["--where stars=5", ["hello 3"]],
    ['--where stars="5" --event create --current', ["other 1"]],
    ["--type Post --as-of 2024-03-02", ["hello 2"]],
    ["-n 2", ["other 1", "hello 3"]],
  ])("find %s gives %j", async ([flags, expected]) => {
    const { out } = await run(`find ${flags} --json`);
    expect(parseLines(out).map(({ id, number }) => `${id} ${number}`)).toEqual(expected);
  });

  test("a search with no match is no failure", async () => {
    const result = await run("find --actor nobody");
    expect(result).toEqual({ code: 0, out: "", err: "No revision matches.\n" });
  });

  test.for([
    ["log Post helo", 'no revisions of Post "helo"'],
    ["show Post hello 9", "Its revisions run from 1 to 3."],
    ["show aaaaaaaaaaaa", "no revision aaaaaaaaaaaa"],
    ["find --type Psot", "no revisions of type Psot"],
    ["verify --type Post --id helo --json", 'no revisions of Post "helo"'],
    ["erase Post helo --yes", 'no revisions of Post "helo"'],
  ])("%s says what is not there", async ([command, message]) => {
    expect(await run(command)).toEqual({ code: 3, out: "", err: expect.stringContaining(message) });
  });

  test.for(["diff a b", "verify", "export", "prune --keep 1 --yes", `copy ${url} memory:`])(
    "a missing table is reported, and not created (%#)",
    async (command) => {
      const { run, namespace } = database();
      const { code, err } = await run(command);
      expect(err).toMatch(`(namespace ${namespace})`);
      expect(err).toMatch("There is no table of revisions");
      expect(code).toBe(3);
      expect(await tableExists(namespace)).toBe(false);
    },
  );

  test("a flag comes before the config, and the config before the environment", async () => {
    const config = (name, options) => file(name, `export default ${JSON.stringify(options)};`);
    const right = config("right.mjs", { storage: url, namespace });
    const wrong = config("wrong.mjs", { storage: "memory:", namespace: "elsewhere" });
    const env = { REVTRAIL_URL: "memory:" };
    const flags = `--url ${url} --namespace ${namespace}`;
    expect((await revtrail(`verify --config ${right}`, { env })).code).toBe(0);
    expect((await revtrail(`verify --config ${wrong} ${flags}`, { env })).code).toBe(0);
  });

  test("values that JSON lacks, the app's own too, are shown, found and stored as tags", async () => {
    const money = {
      name: "money",
      test: (value) => value instanceof URLSearchParams,
      encode: (value) => value.get("amount"),
      decode: (amount) => new URLSearchParams({ amount }),
    };
    const { run, history } = database({ codecs: [money] });
    const rest = { id: 1, due: new Date(0), big: 10n ** 20n, map: new Map([[1, NaN]]), "$rt:x": 1 };
    for (const amount of ["1.50", "2.50"]) {
      const price = money.decode(amount);
      await history.store({ ...rest, price }, { type: "Bill", meta: { price } });
    }

    const found = await run('find --where price={"$rt:codec:money":"2.50"} -p');
    expect(found.out).toContain('- /price: { "$rt:codec:money": "1.50" }');
    const { out } = await run("show Bill 1 1 --data");
    expect(JSON.parse(out)).toEqual({
      id: 1,
      due: { "$rt:date": "1970-01-01T00:00:00.000Z" },
      big: { "$rt:bigint": "100000000000000000000" },
      map: { "$rt:map": [[1, { "$rt:number": "NaN" }]] },
      '$rt:"$rt:x"': 1,
      price: { "$rt:codec:money": "1.50" },
    });
    await run("store --type Bill", { input: out });
    const [third, , first] = await history.of("Bill", 1).list();
    expect(third).toMatchObject({ number: 3, contentId: first.contentId });
  });
});
