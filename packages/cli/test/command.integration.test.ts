import { freePort } from "@revtrail/test-servers";
import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { BIN, file, folder, jsonLines, revtrail, start, withMemory, useFolder } from "./support.js";

useFolder();

describe.concurrent("the command", () => {
  test("prints the version of revtrail", async () => {
    const { version } = JSON.parse(readFileSync(new URL("../../../package.json", import.meta.url)));
    expect(await revtrail("--version")).toEqual({ code: 0, out: `${version}\n`, err: "" });
  });

  test("runs with no driver installed, and names the one that a URL needs", async () => {
    file(
      "no-drivers.mjs",
      `export const resolve = (name, context, next) =>
        next(["pg", "ioredis", "mongodb"].includes(name) ? name + "-is-absent" : name, context);`,
    );
    const env = { NODE_OPTIONS: "--no-warnings --loader ./no-drivers.mjs" };
    const { err } = await revtrail(`verify --url postgres://127.0.0.1:${await freePort()}`, {
      env,
    });
    expect(err).toMatch(/^revtrail: .*npm install pg/);
  });

  test.for([
    ["verify", "Pass --url or --config, or set REVTRAIL_URL."],
    ["find --since 2024-03-01T09:30", "a time with its zone"],
    ["find --where id=12345678901234567890", `write 'id="12345678901234567890"'`],
    ["prune --yes", "--keep, --before or both"],
    ["verify --config absent.js", "Cannot load absent.js"],
    ["log Post --url memory:", '"Post" is not a short id'],
  ])("explains what is wrong with %s", async ([command, message]) => {
    const result = await revtrail(command);
    expect(result).toEqual({ code: 2, out: "", err: expect.stringContaining(message) });
  });

  const strict = file("strict.mjs", 'export default { storage: "memory:", required: ["actor"] };');
  test.for([
    ["store --url memory:", 4, "line 1: the record has no type. Pass --type or --type-field.\n"],
    [`store --type Post --config ${strict}`, 4, "requires `actor`. Pass --actor.\n"],
    ["verify --url other://here", 2, "`adapters` in a --config module.\n"],
    [
      "import --url memory: absent.jsonl",
      4,
      "Cannot read absent.jsonl: no such file or directory.\n",
    ],
  ])("speaks of flags and files, not of code, for %s", async ([command, code, message]) => {
    const result = await revtrail(command, { input: '{"id":1}' });
    expect(result).toEqual({ code, out: "", err: expect.stringContaining(message) });
  });

  test("store says how many revisions it stored before the storage failed", async () => {
    const config = file(
      "full.mjs",
      withMemory(`const memory = memoryStorage();
        const store = async (revision) => {
          if (revision.number > 600) throw new Error("disk full");
          return memory.store(revision);
        };
        export default { storage: { ...memory, store } };`),
    );
    // Each value comes twice, so half of the lines change nothing.
    const input = jsonLines(
      Array.from({ length: 1400 }, (_, n) => ({ id: 1, n: Math.floor(n / 2) })),
    );
    expect(await revtrail(`store --type Post --config ${config}`, { input })).toEqual({
      code: 5,
      out: "",
      err: "Stopped after 600 revisions.\nrevtrail: The storage failed: disk full\n",
    });
  });

  test("never shows a password", async () => {
    const url = `postgres://app:se@cret@127.0.0.1:${await freePort()}/app`;
    const results = await Promise.all(
      [
        `verify --url ${url}`,
        `verify --ulr=${url}`,
        `import --url memory: ${url}`,
        "verify --url memory://app:secret@here?password=secret",
      ].map((command) => revtrail(command)),
    );
    expect(results.map(({ code }) => code)).toEqual([5, 2, 4, 3]);
    expect(JSON.stringify(results)).not.toContain("cret");
  });

  test.each(["db://my user:s3cret@host/app", "db://app:s3\ncret@host/app"])(
    "does not show the password of %j in a usage error",
    async (url) => {
      const { code, err } = await revtrail(["verify", `--ulr=${url}`]);
      expect([code, err.includes("cret")]).toEqual([2, false]);
    },
  );

  test("reports long work in plain lines where there is no terminal", async () => {
    const input = jsonLines(Array.from({ length: 10_000 }, (_, id) => ({ id })));
    expect(await revtrail("store --url memory: --type Post", { input })).toEqual({
      code: 0,
      out: "Stored 10,000 revisions.\n",
      err:
        "Checking: 10,000 of 10,000\nStoring: 10,000 of 10,000\n" +
        "revtrail: warning: memory: keeps nothing once the command ends. To keep a history, use sqlite:history.db.\n",
    });
  });

  /** A custom adapter whose scan never ends. */
  const endless = file(
    "endless.mjs",
    `async function* scan() {
      for (let at = 1e9; ; at--) {
        if (at % 100 === 0) await new Promise(setImmediate);
        yield { format: 1, type: "Post", id: "p" + at, number: 1, event: "create", at, actor: null,
          origin: null, fields: [], contentId: "", cid: "", parent: null, meta: "{}", data: "{}" };
      }
    }
    const storage = { store() {}, list() {}, get() {}, scan };
    export default { storage: "endless:", adapters: { endless: () => storage } };`,
  );

  test.for(["find", "export"])("%s streams, and stops when its reader does", async (command) => {
    const { child, done } = start(BIN, [command, "--config", endless]);
    child.stdout.once("data", () => child.stdout.destroy());
    expect(await done).toMatchObject({ code: 0, out: expect.stringContaining("p1000000000") });
  });

  test("an interrupted export leaves no file", async ({ onTestFinished }) => {
    const files = () => readdirSync(folder).filter((name) => name.startsWith("cut.jsonl"));
    const { child, done } = start(BIN, ["export", "--config", endless, "-o", "cut.jsonl"]);
    onTestFinished(() => child.kill("SIGKILL"));
    await vi.waitUntil(() => files().length > 0, 60_000);
    child.kill("SIGINT");
    expect((await done).code).toBe("SIGINT");
    expect(files()).toEqual([]);
  });

  const subject = (name, storage) =>
    file(
      name,
      withMemory(`export default { create() {
        const { store, list, get } = memoryStorage();
        return ${storage};
      } };`),
    );

  test("conformance passes a sound adapter, and says what it skipped", async () => {
    const { code, out } = await revtrail(
      `conformance ${subject("good.mjs", "{ store, list, get }")}`,
    );
    expect(out).toContain("SKIP The storage has no scan method");
    expect(out).toMatch(/\n\d\d+ passed, 0 failed, \d+ skipped\.\n$/);
    expect(code).toBe(0);
  });

  test("conformance names the rules that an adapter breaks", async () => {
    const broken = subject("broken.mjs", "{ store, list, get: async () => undefined }");
    const { code, out } = await revtrail(`conformance ${broken}`);
    expect(out).toMatch(/^FAIL Broken rule ".*"\n +get\(/);
    expect(code).toBe(1);
  });
});
