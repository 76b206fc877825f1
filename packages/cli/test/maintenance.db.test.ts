import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { exportHistory } from "revtrail";
import { describe, expect, test } from "vitest";
import { servers } from "../../../tests/support/servers.js";
import { blog, database, numbersOf, sql, url } from "./postgres.js";
import { BIN, file, folder, revtrail, start, useFolder } from "./support.js";

useFolder();

async function linesOf(history) {
  const lines = [];
  for await (const line of exportHistory(history)) lines.push(line);
  return lines;
}

describe.skipIf(!url).concurrent("maintenance", () => {
  test("verify passes a sound history, and names a revision that was edited", async () => {
    const { run, namespace } = await blog();
    expect(await run("verify")).toMatchObject({
      code: 0,
      out: "Checked 4 revisions: no problems.\n",
    });
    await sql(`UPDATE ${namespace} SET data = '{}' WHERE number = 2`);
    expect(await run("verify")).toMatchObject({
      code: 1,
      out: "Post hello #2: its `data` does not match its `contentId`\nChecked 4 revisions: 1 problem.\n",
    });
    const copied = await run(`copy ${url} memory:`);
    expect(copied.err).toContain('Cannot copy revision 2 of Post "hello"');
    expect(copied.code).toBe(1);
  });

  test("verify --head notices that the newest revision was cut off", async () => {
    const { run, namespace, cids } = await blog();
    await sql(`DELETE FROM ${namespace} WHERE number = 3`);
    const { code, out } = await run(`verify --type Post --id hello --head ${cids[2]} --json`);
    expect(JSON.parse(out)).toMatchObject({ ok: false, checked: 2 });
    expect(code).toBe(1);
  });

  test("import does not say that revisions are there which the target has pruned", async () => {
    const { run } = await blog();
    const { out } = await run("export");
    await run("prune --keep 1 --yes");
    expect((await run(`import ${file("all.jsonl", out)}`)).out).toBe(
      "Imported 0 revisions; 2 already there; 2 left out, as the target has pruned past them.\n",
    );
  });

  test("prune counts on a dry run, and removes with --yes", async () => {
    const { run, history } = await blog();
    expect((await run("prune --keep 1 --dry-run")).out).toBe("Would remove 2 revisions.\n");
    const { out } = await run("prune --before 2024-03-02 --yes --json");
    expect(JSON.parse(out)).toEqual({ removed: 1, dryRun: false });
    expect(await numbersOf(history)).toEqual([3, 2]);
    expect((await run("show Post hello 2 -p")).out).toContain("before this one is pruned");
  });

  test("erase removes one record and no other", async () => {
    const { run, history } = await blog();
    expect((await run("erase Post hello --yes")).out).toBe("Erased 3 revisions.\n");
    expect([await numbersOf(history), await numbersOf(history, "other")]).toEqual([[], [1]]);
  });

  test.for(["prune --keep 1", "erase Post hello"])(
    "%s takes no yes from a pipe",
    async (command) => {
      const { run, history } = await blog();
      const { code, err } = await run(command, { input: "y\n" });
      expect(err).toContain("Pass --yes");
      expect(code).toBe(6);
      expect(await numbersOf(history)).toEqual([3, 2, 1]);
    },
  );

  test("an export that Windows has saved again imports to the same history", async () => {
    const [source, target] = [await blog(), database()];
    const { out } = await source.run("export");
    const input = Buffer.from(`\ufeff${out.trimEnd().replaceAll("\n", "\r\n\r\n")}`, "utf16le");
    expect((await target.run("import", { input })).out).toBe("Imported 4 revisions.\n");
    expect(await linesOf(target.history)).toEqual(await linesOf(source.history));
  });

  test("import stops at a bad line, names it, and carries on when run again", async () => {
    const lines = await linesOf((await blog()).history);
    const { run } = database();
    file("edited.jsonl", lines.with(2, lines[2].replace("live", "lost")).join("\n\n"));
    file("twice.jsonl", lines[0].replace("{", '{"id":"x",'));
    expect(await run("import edited.jsonl")).toMatchObject({
      code: 4,
      err: expect.stringMatching(/edited.jsonl, line 5: .*does not match its `contentId`/),
    });
    expect((await run("import twice.jsonl")).err).toMatch('line 1: the key "id" is repeated');
    expect((await run("import", { input: `[${lines}]` })).err).toMatch("this is a JSON array");
    const { out } = await run("import --json", { input: lines.join("\n") });
    expect(JSON.parse(out)).toEqual({ imported: 2, skipped: 2 });
  });

  test("an export replaces a file only once it is complete, and keeps it private", async () => {
    const { run, history, namespace } = await blog();
    const path = join(folder, "backup.jsonl");
    writeFileSync(path, "old", { mode: 0o600 });
    const whole = `${(await linesOf(history)).join("\n")}\n`;
    await run("export -o backup.jsonl");
    expect(readFileSync(path, "utf8")).toBe(whole);
    expect(statSync(path).mode & 0o777).toBe(0o600);

    await sql(`UPDATE ${namespace} SET data = '7' WHERE number = 3`);
    expect((await run("export -o backup.jsonl")).code).toBe(1);
    expect(readFileSync(path, "utf8")).toBe(whole);
    expect(readdirSync(folder).filter((name) => name.startsWith("backup"))).toHaveLength(1);
  });

  test("a reader that leaves causes no noise, and hides no damage", async () => {
    const { namespace } = await blog();
    await sql(`UPDATE ${namespace} SET actor = 'user:1'`);
    for (const [command, code] of Object.entries({ export: 0, verify: 1 })) {
      const { child, done } = start(BIN, [command, "--url", url, "--namespace", namespace]);
      child.stdout.destroy();
      expect(await done).toEqual({ code, out: "", err: "" });
    }
  });

  test("the schema is a migration that the library can work on", async () => {
    const { run, history, namespace } = database({ setup: false });
    await sql((await run("schema --append-only --partitions 2")).out);
    await history.store({ id: 1 }, { type: "Post" });
    await expect(sql(`DELETE FROM ${namespace}`)).rejects.toThrow("append-only");
  });

  test("copy can compact a history, which then asks for --compact", async () => {
    const [source, target] = [database(), database({ compact: true })];
    const versions = [1, 2].map((n) => ({ id: 1, n, text: "long ".repeat(100) }));
    await source.history.storeMany(versions, { type: "Post" });
    await source.run(`copy ${url} ${url} --to-namespace ${target.namespace} --to-compact`);
    expect((await target.run("verify")).err).toContain("Pass --compact");
    expect((await target.run("verify --compact")).code).toBe(0);
    expect(await linesOf(target.history)).toEqual(await linesOf(source.history));
  });

  const { redis, mongodb } = servers;
  test.skipIf(!redis || !mongodb)(
    "a history survives a trip through Redis and MongoDB",
    async () => {
      const [source, target] = [await blog(), database()];
      await source.run(`copy ${url} ${redis}`);
      await source.run(`copy ${redis} ${mongodb} --to-compact`);
      const back = `--from-namespace ${source.namespace} --from-compact --json`;
      const { out } = await target.run(`copy ${mongodb} ${url} ${back}`);
      expect(JSON.parse(out)).toEqual({ copied: 4, skipped: 0 });
      expect(await linesOf(target.history)).toEqual(await linesOf(source.history));
    },
  );

  test.for(["redis", "mongodb"])(
    "a misspelt namespace on %s does not verify",
    async (name, { skip }) => {
      skip(!servers[name]);
      const result = await revtrail(
        `verify --url ${servers[name]} --namespace ${database().namespace}`,
      );
      expect(result).toEqual({ code: 3, out: "", err: expect.stringContaining("no revisions in") });
    },
  );
});
