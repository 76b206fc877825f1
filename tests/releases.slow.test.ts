import { existsSync, readFileSync, realpathSync } from "node:fs";
import { Session } from "node:inspector/promises";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { compact, createHistory, exportHistory, find, prune, verify } from "revtrail";
import { conformanceTests } from "revtrail/conformance";
import { describe, expect, onTestFinished, test } from "vitest";
import { loadRelease, RELEASES } from "./support/releases.js";
import { root, upTo } from "./support/run.js";
import { FOUR, freshNamespace, historyOn, setups } from "./support/setups.js";

const releases = [];
for (const commit of RELEASES) {
  releases.push({ name: commit.slice(0, 7), ...(await loadRelease(commit)) });
}

const OPTIONS = {
  secret: "a secret for tests",
  types: { Account: { omit: ["token"], redact: ["password"] } },
  codecs: [
    {
      name: "URL",
      test: (value) => value instanceof URL,
      encode: (url) => url.href,
      decode: (href) => new URL(href),
    },
  ],
};

const UNUSUAL_VALUES = {
  id: 1,
  text: "Grüße 👋 \0 \ud800 \u2028",
  numbers: [1e21, 0.1, NaN, -Infinity, 2n ** 70n],
  date: new Date("2024-03-01T12:00:00.123Z"),
  bytes: [Uint8Array.of(0, 255), Buffer.from("abc")],
  collections: new Map([["set", new Set([1, "1"])]]),
  link: new URL("https://example.com/a"),
  "a.b": { $set: null, "": [] },
};
const ACCOUNT = { id: 1, name: "Zoë", password: "second", token: "never stored" };
const ORDER_LINE_ID = [7, "{x}"];

/** Posts are long and change little, so that `compact` stores most revisions as deltas. */
const postOf = (id, version) => ({ id, version, body: "The same text each time. ".repeat(20) });

/** The records that `writeHistory` leaves, and how many revisions each has. */
const RECORDS = [
  { type: "Values", id: 1, count: 1 },
  { type: "Account", id: 1, count: 2 },
  { type: "Order line", id: ORDER_LINE_ID, count: 5 },
  { type: "Post", id: "long", count: 70 },
  { type: "Post", id: "pruned", count: 5 },
  { type: "Post", id: "deleted", count: 2 },
];
const REVISION_COUNT = RECORDS.reduce((sum, { count }) => sum + count, 0);

async function writeHistory(history, { prune }) {
  await history.store(UNUSUAL_VALUES, {
    type: "Values",
    actor: "user:7",
    origin: "import",
    meta: { seen: new Date(0) },
    at: new Date("0001-01-01T00:00:00.000Z"),
  });
  await history.storeMany([{ ...ACCOUNT, password: "first" }, ACCOUNT], { type: "Account" });

  const line = history.of("Order line", ORDER_LINE_ID);
  await history.store({ quantity: 1 }, { type: "Order line", id: ORDER_LINE_ID });
  await line.patch([{ op: "replace", path: "/quantity", value: 2 }], { actor: "user:7" });
  await line.markDeleted();
  await line.revert(1);
  await history.store({ quantity: 1 }, { type: "Order line", id: ORDER_LINE_ID, force: true });

  for (const [id, count] of Object.entries({ long: 70, pruned: 40, deleted: 1 })) {
    const versions = upTo(count).map((version) => postOf(id, version));
    await history.storeMany(versions, { type: "Post" });
  }
  await prune(history, { type: "Post", id: "pruned", keep: 5 });
  await history.of("Post", "deleted").markDeleted();
}

const trailsOf = (history) =>
  Promise.all(RECORDS.map(({ type, id }) => history.of(type, id).list({ order: "oldest" })));

async function linesOf(exported) {
  const lines = [];
  for await (const line of exported) lines.push(line);
  return lines;
}

/** The folder from which Node loads the package `name` for a module in `importer`. */
function packageFolder(name, importer) {
  const { resolve } = createRequire(join(importer, "package.json"));
  const candidates = resolve.paths(name).map((modules) => join(modules, name));
  return realpathSync(candidates.find((candidate) => existsSync(candidate)));
}

/** The files in which a function was called during `work`, by V8's own count. */
async function filesRunBy(work) {
  const session = new Session();
  session.connect();
  try {
    await session.post("Profiler.enable");
    await session.post("Profiler.startPreciseCoverage", { callCount: true });
    await work();
    const { result } = await session.post("Profiler.takePreciseCoverage");
    return result
      .filter(({ functions }) => functions.some(({ ranges }) => ranges[0].count > 0))
      .map(({ url }) => (url.startsWith("file:") ? fileURLToPath(url) : url));
  } finally {
    session.disconnect();
  }
}

/** Whether a file belongs to revtrail itself, of any version. */
const isLibraryFile = (path) =>
  path.startsWith(root) && !path.startsWith(join(root, "tests")) && !path.includes("node_modules");

test("a release whose commit is missing fails with advice", async () => {
  await expect(loadRelease("0".repeat(40))).rejects.toThrow("git fetch --unshallow");
});

// These come first: a connection that a later test closes would run today's code in the background.
describe.each(releases)("the build of release $name", ({ folder, library: release }) => {
  // Its folder is inside this checkout, so Node would take a package that it lacks from ours.
  test("finds each of its packages and their dependencies in its own folder", () => {
    const { packages } = JSON.parse(readFileSync(join(folder, "package-lock.json"), "utf8"));
    const workspaces = Object.keys(packages).filter((path) => !path.includes("node_modules"));
    const imported = workspaces.flatMap((path) => {
      const { dependencies, peerDependencies } = packages[path];
      const names = Object.keys({ ...dependencies, ...peerDependencies });
      return names.map((name) => packageFolder(name, join(folder, path)));
    });
    expect(imported).toContain(join(folder, "packages/core"));
    expect(imported.filter((path) => !path.startsWith(folder))).toEqual([]);
  });

  test.each(setups(...FOUR))("runs none of today's code to store on $name", async (setup) => {
    async function filesOutsideRelease(history) {
      const files = await filesRunBy(() => history.store({ id: 1 }, { type: "Post" }));
      return files.filter((path) => isLibraryFile(path) && !path.startsWith(folder));
    }
    const storage = setup.open({ namespace: freshNamespace() }, release);
    const old = release.createHistory({ storage, compact: true });
    onTestFinished(() => old.close());

    expect(await filesOutsideRelease(old)).toEqual([]);
    // Today's code does show up when it runs.
    expect(await filesOutsideRelease(createHistory({ storage: "memory:" }))).not.toEqual([]);
  });
});

describe.each(releases)("release $name", ({ library: release }) => {
  const openWithRelease = (setup, namespace) => setup.open({ namespace }, release);

  const databases = setups(
    "postgres",
    "postgres, partitioned",
    "redis",
    "redis cluster",
    "mongodb",
  );
  describe.each(databases)("a history that it stored on $name", (setup) => {
    describe.each([false, true])("with compact: %s", (compact) => {
      /** Stores with the release, and opens the same data with today's code. */
      async function storeThenUpgrade() {
        const namespace = freshNamespace();
        const storage = openWithRelease(setup, namespace);
        const old = release.createHistory({ storage, compact, ...OPTIONS });
        onTestFinished(() => old.close());
        await writeHistory(old, release);

        const { data } = await storage.get({ type: "Post", id: "long" }, 2);
        expect(data.startsWith('["delta"'), "revision 2 is a delta").toBe(compact);
        return { old, history: historyOn(setup, { namespace, compact, ...OPTIONS }) };
      }

      test("reads, exports and verifies the same with today's code", async () => {
        const { old, history } = await storeThenUpgrade();

        const trails = await trailsOf(history);
        expect(trails.map(({ length }) => length)).toEqual(RECORDS.map(({ count }) => count));
        expect(trails).toEqual(await trailsOf(old));
        expect((await history.of("Values", 1).get(1)).data).toStrictEqual(UNUSUAL_VALUES);
        expect(await history.of("Post", "long").diff(31, 66)).toEqual([
          { op: "replace", path: "/version", old: 31, value: 66 },
        ]);
        expect(await history.of("Post", "deleted").current()).toBeUndefined();
        expect((await find(history, { actor: "user:7" })).revisions).toMatchObject([
          { type: "Order line", number: 2 },
          { type: "Values", number: 1 },
        ]);
        expect((await find(history, { where: { version: 50 } })).revisions).toMatchObject([
          { id: "long", number: 50 },
        ]);
        expect(await linesOf(exportHistory(history))).toEqual(
          await linesOf(release.exportHistory(old)),
        );
        expect(await verify(history)).toEqual({ ok: true, checked: REVISION_COUNT, problems: [] });
      });

      test("takes new revisions from today's code, in the same chains", async () => {
        const { old, history } = await storeThenUpgrade();
        const parents = (await trailsOf(old)).map((trail) => trail.at(-1));

        expect((await history.store(UNUSUAL_VALUES, { type: "Values" })).changed).toBe(false);
        expect((await history.store(ACCOUNT, { type: "Account" })).changed).toBe(false);
        for (const [index, { type, id }] of RECORDS.entries()) {
          const { revision } = await history.store(postOf(id, "new"), { type, id });
          const { number, cid } = parents[index];
          expect(revision).toMatchObject({ number: number + 1, parent: cid });
        }
        const long = history.of("Post", "long");
        await long.revert(40);
        expect((await long.get(71)).data).toEqual(postOf("long", "new"));
        expect((await long.get(72)).data).toEqual(postOf("long", 40));
        const checked = REVISION_COUNT + RECORDS.length + 1;
        expect(await verify(history)).toEqual({ ok: true, checked, problems: [] });

        // The cut falls among the revisions that the release stored.
        expect(await prune(history, { type: "Post", id: "long", keep: 5 })).toEqual({
          removed: 67,
        });
        expect(await verify(history)).toEqual({ ok: true, checked: checked - 67, problems: [] });
      });
    });
  });

  function conforms(title, suite, create) {
    describe(title, () => {
      for (const { name, run } of suite({ create })) test(name, run);
    });
  }

  for (const setup of setups(...FOUR, "redis cluster", "mongodb, standalone")) {
    const today = () => setup.open({ namespace: freshNamespace() });
    const released = () => openWithRelease(setup, freshNamespace());
    conforms(`its suite on today's ${setup.name}`, release.conformanceTests, today);
    conforms(`today's suite on its ${setup.name}`, conformanceTests, released);
    if (!FOUR.includes(setup.name)) continue;
    conforms(`its suite on today's compact over ${setup.name}`, release.conformanceTests, () =>
      compact(today()),
    );
    conforms(`today's suite on its compact over ${setup.name}`, conformanceTests, () =>
      release.compact(released()),
    );
  }
});
