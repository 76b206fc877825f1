import { describe, expect, test } from "vitest";
import { byTier } from "../../../tests/support/tiers.js";
import { blog, numbersOf, sql, url } from "./postgres.js";
import { file, useFolder } from "./support.js";

useFolder();

const currentOf = async (history, id = "hello") => (await history.of("Post", id).current())?.data;

describe.skipIf(!url).concurrent("the command", () => {
  test("lists types, and says who last changed each field", async () => {
    const { run, shortIds } = await blog();
    expect((await run("types")).out).toBe("Post\n");
    expect((await run("blame Post hello 2")).out).toBe(
      `${shortIds[0]} 2024-03-01T00:00:00.000Z #1 by user:7  id: "hello"
${shortIds[1]} 2024-03-02T00:00:00.000Z #2 by user:8  title: "Hello, world"
${shortIds[0]} 2024-03-01T00:00:00.000Z #1 by user:7  status: "draft"
`,
    );
  });

  test("takes a checkpoint, and names each record after a TRUNCATE or a DROP", async () => {
    const { run, namespace } = await blog();
    const path = file(`${namespace}.jsonl`, "");
    const { out } = await run(`checkpoint --output ${path}`);
    expect(JSON.parse(out)).toMatchObject({ checkpoint: 1, records: 2 });
    expect((await run(`verify --checkpoint ${path}`)).code).toBe(0);

    for (const verb of ["TRUNCATE", "DROP TABLE"]) {
      await sql(`${verb} ${namespace}`);
      expect(await run(`verify --checkpoint ${path}`)).toMatchObject({
        code: 1,
        out: `Post hello #3: its record has gone since the checkpoint
Post other #1: its record has gone since the checkpoint
Checked 0 revisions: 2 problems.
`,
      });
    }
  });

  describe.runIf(byTier({ narrow: false, full: true }))("also", () => {
    test("refuses an edited checkpoint, and takes none of nothing", async () => {
      const { run } = await blog();
      const input = (await run("checkpoint")).out.replace(/^.*\n/, "");
      expect(await run("verify --checkpoint -", { input })).toMatchObject({
        code: 4,
        err: expect.stringMatching(/line 2: .* do not match its digest/),
      });
      expect(await run("checkpoint --type Psot")).toMatchObject({ code: 3, out: "" });
    });

    test("finds deleted records, and lists the oldest first", async () => {
      const { run } = await blog();
      expect((await run("delete Post other --yes --actor ann")).out).toBe(
        'Stored revision 2 of Post "other".\n',
      );
      expect((await run("find --deleted")).out).toMatch(/^\S+ \S+ delete Post other #2 by ann\n$/);
      expect((await run("find --reverse --limit 1")).out).toContain("Post hello #1");
    });

    test("shows an undo, names its conflicts, and carries it out", async () => {
      const { run, history } = await blog();
      expect(await run("undo --actor user:8 --dry-run")).toMatchObject({
        code: 0,
        out: "restore Post hello\nWould change 1 record.\n",
      });
      expect(await run("undo --actor user:7 --yes")).toMatchObject({
        code: 1,
        out: "conflict in Post hello: it has been edited since (title)\nNothing is undone: 1 conflict.\n",
      });
      expect(await run("undo --yes")).toMatchObject({
        code: 2,
        err: expect.stringContaining("everything"),
      });
      expect((await run("undo --type Psot --yes")).code).toBe(3);
      expect(await numbersOf(history)).toEqual([3, 2, 1]);

      const { out } = await run("undo --actor user:8 --by ann --reason typo --yes --json");
      expect(JSON.parse(out)).toEqual({
        undone: [{ type: "Post", id: "hello", event: "update" }],
        conflicts: [],
        dryRun: false,
      });
      expect(await history.of("Post", "hello").newest()).toMatchObject({
        actor: "ann",
        meta: { reason: "typo" },
        data: { title: "Hello", status: "live" },
      });
    });

    test.for([
      [
        "undo --actor user:8",
        "restore Post hello\nAbout to change 1 record",
        (data) => data.title === "Hello",
      ],
      ["revert Post hello 2", '+ /status: "draft"\n', (data) => data.status === "draft"],
      ["delete Post hello", 'About to mark Post "hello" as deleted', (data) => data === undefined],
      [
        "scrub Post hello --field title",
        "About to scrub title from 3 revisions of 1 record",
        (data) => !data.title,
      ],
    ])("%s shows what it will do, and asks first", async ([command, shown, isDone]) => {
      const { run, onTerminal, history } = await blog();
      const env = { NO_COLOR: "1" };
      expect((await run(command)).code).toBe(6);
      expect((await run(`${command} --dry-run`)).out).toContain("Would ");
      expect(await onTerminal(command, { answer: "n\n", env })).toMatchObject({
        code: 6,
        out: expect.stringContaining(shown),
      });
      expect(await numbersOf(history)).toEqual([3, 2, 1]);
      expect((await onTerminal(command, { answer: "y\n", env })).code).toBe(0);
      expect(isDone(await currentOf(history))).toBe(true);
    });
  });
});
