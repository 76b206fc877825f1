import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { canStart } from "../../../tests/support/servers.js";

/** Runs a built command, and rejects unless it exits with 0. */
async function run(command: string, flags: string): Promise<string> {
  const file = fileURLToPath(new URL(`../dist/${command}.js`, import.meta.url));
  return (await promisify(execFile)(process.execPath, [file, ...flags.split(" ")])).stdout;
}

test.skipIf(!canStart.redis)("bench and scale run from start to end on tiny sizes", async () => {
  const [bench, scale] = await Promise.all([
    run("bench", "--only redis-64,diff --limit 100 --rounds 1"),
    run("scale", "--only flat,burst --databases redis --size 200"),
  ]);

  expect(bench).toMatch(/^\| Redis \(no persistence\) write rate .*\| \d+\.\d\d× .* 100 edits/m);
  expect(bench).toMatch(/^\| Redis \(appendfsync always\) write rate /m);
  expect(bench).toMatch(/^\| `diff` of a shuffled array/m);
  expect(scale).toContain("- ok: flat, few records: ");
  expect(scale).toContain("- ok: flat: ");
  expect(scale).toContain("- ok: burst, storeMany: 20 stored");
});

test.skipIf(!canStart.redis)("bench compares today's code with the release", async () => {
  const bench = await run("bench", "--only redis-release --limit 600 --rounds 1");
  const rows = bench.match(/^\| Redis write rate divided by the release's, .*\| \d+\.\d\d× /gm);
  expect(rows).toEqual([
    expect.stringContaining("new records"),
    expect.stringContaining("records that another process wrote"),
    expect.stringContaining("4 processes take turns"),
  ]);
});

test.runIf(canStart.postgres && canStart.mongodb)(
  "capture's measures and check run on tiny sizes",
  async () => {
    const bench = await run(
      "bench",
      "--only capture-postgres-1,capture-mongodb-1,capture-hot-row --limit 100 --rounds 1",
    );
    expect(bench.match(/^\| (Postgres|MongoDB).*\| \d+\.\d\d× /gm)).toHaveLength(9);
    const scale = await run("scale", "--only capture --databases postgres,mongodb --size 3000");
    expect(scale.match(/^- ok: capture, .*3,000 revisions/gm)).toHaveLength(4);
  },
);

test("an unknown name is refused", async () => {
  await expect(run("bench", "--only oracle")).rejects.toMatchObject({
    code: 1,
    stderr: expect.stringContaining('does not know "oracle"'),
  });
});
