import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createHistory, findEach, verify } from "revtrail";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { node, root, signal, upTo } from "../../../tests/support/run.js";
import { servers } from "../../../tests/support/servers.js";
import { pathOf, sqliteUrl } from "../../../tests/support/sqlite.js";
import { watchWarnings } from "../../../tests/support/warnings.js";
import { connectTo, historyWith, numbersOf, type } from "./support.js";

const program = (code, url) =>
  node(["--input-type=module", "--eval", `import { createHistory } from "revtrail"; ${code}`], {
    env: { REVTRAIL_URL: url },
  });

/** Kills a writer once it has printed `count` cids, and returns all that it printed. */
async function killWriterAfter(count, url) {
  const child = spawn(process.execPath, ["tests/programs/endless-writer.js"], {
    cwd: root,
    env: { ...process.env, REVTRAIL_URL: url },
    stdio: ["ignore", "pipe", "inherit"],
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  let output = "";
  child.stdout.on("data", (text) => {
    output += text;
    if (output.split("\n").length > count) child.kill("SIGKILL");
  });
  expect(await once(child, "close")).toEqual([null, "SIGKILL"]);
  return output.split("\n").slice(0, -1);
}

describe.skipIf(!servers.sqlite)("several processes", () => {
  test("writers that are killed with SIGKILL lose nothing acknowledged, and halve no transaction", async () => {
    const url = sqliteUrl();
    const acknowledged = [];
    for (const round of upTo(5)) {
      const writers = [7, 60].map((count) => killWriterAfter(count * round, url));
      acknowledged.push(...(await Promise.all(writers)).flat());
    }

    const history = historyWith({ url });
    const stored = new Set();
    for await (const { cid } of findEach(history)) stored.add(cid);
    expect(acknowledged.length).toBeGreaterThan(1000);
    expect(acknowledged.filter((cid) => !stored.has(cid))).toEqual([]);
    expect(await verify(history)).toEqual({ ok: true, checked: stored.size, problems: [] });
    expect(connectTo(url).pragma("integrity_check")).toEqual([{ integrity_check: "ok" }]);
    for (const writer of [1, 3, 5, 7]) {
      const newest = (id) => history.of("Counter", `${id} ${writer}`).newest();
      expect((await newest("second")).number).toBe((await newest("first")).number);
    }
  });

  test("eight processes that create the same file at once all succeed, 30 times over", async () => {
    const url = sqliteUrl();
    // Each round starts at a tick of the clock, so that the processes meet however late they began.
    const code = `for (let round = 1; round <= 30; round++) {
      await new Promise((resolve) => setTimeout(resolve, 200 - (Date.now() % 200)));
      const storage = process.env.REVTRAIL_URL + Math.round(Date.now() / 200);
      const history = createHistory({ storage, indexData: process.pid % 2 === 0 });
      await history.store({ id: 1, pid: process.pid, round }, { type: "Post" });
      await history.close();
      console.log(storage);
    }`;
    const used = (await Promise.all(upTo(8).map(() => program(code, url))))
      .join("")
      .trim()
      .split("\n");
    expect(new Set(used).size).toBeLessThan(used.length);
    for (const each of new Set(used)) {
      const checked = used.filter((other) => other === each).length;
      expect(await verify(historyWith({ url: each }))).toEqual({ ok: true, checked, problems: [] });
    }
  });
});

describe.skipIf(!servers.sqlite)("a process without the right to write", () => {
  // Root may write anything. So the child loads what it needs, and then becomes `nobody`.
  const attempt = (call, url) =>
    program(
      `await createHistory({ storage: "sqlite::memory:" }).of("Post", 1).newest();
      if (process.getuid() === 0) process.setuid(65534);
      const history = createHistory();
      console.log(await ${call}.then((result) => result.number, (error) => error.message));`,
      url,
    );
  const read = 'history.of("Post", 1).newest()';
  const write = 'history.store({ id: 2 }, { type: "Post" })';

  /** A closed history in a folder of its own, with these permissions. */
  async function fileWith({ folderMode, fileMode }) {
    const folder = mkdtempSync(join(tmpdir(), "revtrail-rights-"));
    onTestFinished(() => {
      chmodSync(folder, 0o700);
      rmSync(folder, { recursive: true });
    });
    const url = `sqlite:${folder}/history.db`;
    const history = createHistory({ storage: url });
    await history.store({ id: 1 }, { type });
    await history.close();
    chmodSync(pathOf(url), fileMode);
    chmodSync(folder, folderMode);
    return url;
  }

  test("reads a read-only file, and is told why it cannot write", async () => {
    const url = await fileWith({ folderMode: 0o777, fileMode: 0o444 });
    expect(await attempt(read, url)).toBe("1\n");
    expect(await attempt(write, url)).toContain("attempt to write a readonly database");
  });

  test("is told that a file cannot be read or created", async () => {
    const url = await fileWith({ folderMode: 0o555, fileMode: 0o000 });
    expect(await attempt(read, url)).toContain("may not read it");
    expect(await attempt(write, `${url}-new`)).toContain("may not create it");
  });

  test("is told that WAL mode needs to write in the folder", async () => {
    const url = await fileWith({ folderMode: 0o555, fileMode: 0o444 });
    expect(await attempt(read, url)).toContain("folder is read-only");
  });
});

describe.skipIf(!servers.sqlite)("long waits", () => {
  test("an erasure warns if a reader keeps its data in the log", async () => {
    const warnings = watchWarnings();
    const url = sqliteUrl();
    const history = historyWith({ url });
    await history.store({ id: 1 }, { type });
    connectTo(url).exec("BEGIN; SELECT count(*) FROM revisions");
    expect(await history.of(type, 1).erase()).toBe(1);
    expect(warnings).toMatchObject([{ code: "REVTRAIL_ERASED_DATA_IN_LOG" }]);
  });

  test("a transaction that awaits a write of another request fails after a minute", async () => {
    const history = historyWith({ url: sqliteUrl() });
    await history.store({ id: 1 }, { type });
    vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
    onTestFinished(() => void vi.useRealTimers());
    const isOpen = signal();
    const write = isOpen.fired.then(() => history.store({ id: 1, n: 2 }, { type }));
    let failure;
    history.transaction(() => (isOpen.fire(), write)).catch((error) => (failure = error));

    await vi.waitUntil(() => (vi.advanceTimersByTime(60_000), failure), 60_000);
    expect(failure.message).toContain("must not wait for a write outside it");
    expect(await numbersOf(history, 1)).toEqual([1]);
  });
});
