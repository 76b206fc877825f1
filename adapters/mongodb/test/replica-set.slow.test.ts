import { startMongoReplicaSet } from "@revtrail/test-servers";
import { createHistory, find, prune } from "revtrail";
import {
  afterAll,
  beforeAll,
  beforeEach,
  describe,
  expect,
  onTestFinished,
  test,
  vi,
} from "vitest";
import { expectSoundTrails, writeThrough } from "../../../tests/support/disruption.js";
import { upTo } from "../../../tests/support/run.js";
import { canStart } from "../../../tests/support/servers.js";
import { freshNamespace } from "../../../tests/support/setups.js";
import { openApp, type } from "./app.js";

/** What the manual recommends, so that calls wait for an election. */
const PATIENT = { timeout: 30_000 };
const NO_MAJORITY = { code: "STORAGE", message: expect.stringContaining("majority") };

describe.skipIf(!canStart.mongodb)("a replica set of three", () => {
  let set;
  beforeAll(async () => void (set = await startMongoReplicaSet()));
  beforeEach(() => set.waitUntilHealthy());
  afterAll(() => set?.stop());

  async function kill(member) {
    await member.kill();
    onTestFinished(() => member.restart());
  }

  async function stallSecondaries() {
    await set.waitUntilHealthy();
    const resume = await set.stallSecondaries();
    onTestFinished(resume);
    return resume;
  }

  /** Runs `write` while only the primary gets it, and then kills that primary. */
  async function loseInFailover(write) {
    const resume = await stallSecondaries();
    await write();
    await kill(await set.primary());
    await resume();
    await set.primary();
  }

  function twoHistories(query = "") {
    const options = { storage: set.url + query, namespace: freshNamespace(), ...PATIENT };
    const histories = [createHistory(options), createHistory(options)];
    for (const history of histories) onTestFinished(() => history.close());
    return histories;
  }

  describe("with 16 writers", () => {
    test.each([
      { how: "SIGKILL", failOver: async () => kill(await set.primary()) },
      { how: "request", failOver: () => set.stepDown() },
    ])("loses and doubles nothing in a failover by $how", async ({ failOver }) => {
      const histories = twoHistories();
      const oldPrimary = await set.primary();
      const outcome = await writeThrough(histories, failOver);
      expect((await set.primary()).port).not.toBe(oldPrimary.port);
      expect(await expectSoundTrails(histories[0], outcome)).toEqual([]);
      expect(outcome.errors).toEqual([]);
    });

    test("loses the ends of trails with w=1, but leaves no gap", async () => {
      const histories = twoHistories("&w=1");
      const outcome = await writeThrough(histories, ({ acknowledged }) =>
        loseInFailover(() => {
          const target = acknowledged.length + 100;
          return vi.waitUntil(() => acknowledged.length > target, 60_000);
        }),
      );
      expect(await expectSoundTrails(histories[0], outcome)).not.toEqual([]);
    });
  });

  test("with w=1, a write whose parent is rolled back after its read follows what is left", async () => {
    const app = openApp(`${set.url}&w=1`, { timeout: 120_000 });
    await app.store(1);
    const resume = await stallSecondaries();
    for (const n of [2, 3]) await app.store(n);
    app.beforeNextInsert(async () => {
      await kill(await set.primary());
      await resume();
    });
    await app.store(4);
    await app.expectTrail([1, 4]);
  });

  test("a transaction whose primary is killed runs again on the next one", async () => {
    // The election takes longer than the abort may.
    const app = openApp(set.url, { timeout: 3000 });
    await app.store(1);
    const posts = await app.client.db().createCollection(freshNamespace());
    let runs = 0;
    await app.history.transaction(async ({ session }) => {
      await posts.insertOne({ n: 2 }, { session });
      await app.store(2);
      if (++runs > 1) return;
      const slowRead = posts.findOne({ $where: "sleep(50000)" }, { session });
      await Promise.allSettled([slowRead, kill(await set.primary())]);
      await slowRead;
    });
    expect(runs).toBeGreaterThan(1);
    expect(await posts.countDocuments()).toBe(1);
    await app.expectTrail([1, 2]);
  });

  describe("whose secondaries stall", () => {
    test("names the missing majority, and the last acknowledged state wins", async () => {
      const app = openApp(set.url);
      const other = openApp(set.url, { namespace: app.namespace });
      await app.store("A");
      await other.store("A", 2);
      const resume = await stallSecondaries();

      await expect(app.store("B")).rejects.toMatchObject(NO_MAJORITY);
      // Neither value is safe now, so no process may call either of them unchanged.
      const saves = [app.store("A"), other.store("B")];
      await Promise.all(saves.map((save) => expect(save).rejects.toMatchObject(NO_MAJORITY)));
      expect((await other.store("A", 2)).changed).toBe(false);
      expect(await app.trail.list()).toHaveLength(1);

      await resume();
      await set.waitUntilHealthy();
      expect((await other.store("A")).changed).toBe(true);
      await app.expectTrail(["A", "B", "A"]);
    });

    test("names it for every kind of change", async () => {
      const { history, store } = openApp(set.url);
      for (const n of [1, 2]) await Promise.all(upTo(4).map((id) => store(n, id)));
      await stallSecondaries();
      const calls = [
        history.of(type, 1).erase(),
        prune(history, { type, id: 2, keep: 1 }),
        history.transaction(() => store(3, 3)),
        ...upTo(10).map((n) => store(3, 3 + n)),
      ];
      await Promise.all(calls.map((call) => expect(call).rejects.toMatchObject(NO_MAJORITY)));
    });
  });

  describe("with one member down", () => {
    test("reads and writes while `indexData` builds its index", async () => {
      const earlier = openApp(set.url);
      await earlier.store(1);
      await kill((await set.secondaries())[0]);

      const app = openApp(set.url, { namespace: earlier.namespace, indexData: true });
      await app.expectTrail([1]);
      await app.store(2);
      expect((await find(app.history, { where: { n: 2 } })).revisions).toHaveLength(1);
      // The server takes this hint only once the index is built.
      await vi.waitFor(() => app.collection.findOne({}, { hint: "data" }), 30_000);
    });

    test("reads while another client's index build waits for that member", async () => {
      const earlier = openApp(set.url);
      await earlier.store(1);
      await kill((await set.secondaries())[0]);
      const key = { terms: 1, at: 1, number: 1, cid: 1 };
      earlier.collection.createIndex(key, { name: "data" }).catch(() => {});
      const building = { currentOp: 1, "command.createIndexes": earlier.namespace };
      const admin = earlier.client.db("admin");
      await vi.waitUntil(async () => (await admin.command(building)).inprog.length > 0, 30_000);

      await openApp(set.url, { namespace: earlier.namespace, indexData: true }).expectTrail([1]);
    });

    test("does not acknowledge a write that asks for all three", async () => {
      const app = openApp(`${set.url}&w=3`);
      await app.store(1);
      await kill((await set.secondaries())[0]);
      await expect(app.store(2)).rejects.toMatchObject(NO_MAJORITY);
    });
  });
});
