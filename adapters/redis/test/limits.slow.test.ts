import { startRedis } from "@revtrail/test-servers";
import { randomBytes } from "node:crypto";
import { createHistory, find, prune, resolve, verify } from "revtrail";
import { redisStorage } from "revtrail/redis";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { upTo } from "../../../tests/support/run.js";
import { canStart } from "../../../tests/support/servers.js";
import { clientOf, errorOf, historyWith, numbersOf, RIGHTS, stopping, type } from "./support.js";

const MB = 1_000_000;
const noise = (length) => randomBytes(length / 2).toString("hex");

async function start() {
  const server = await stopping(startRedis());
  const admin = clientOf(server);
  const statistic = async (pattern) => Number(pattern.exec(await admin.info("all"))?.[1] ?? 0);
  async function countScripts(work) {
    await admin.config("RESETSTAT");
    await work();
    return statistic(/cmdstat_evalsha:calls=(\d+)/);
  }
  return { url: server.url, admin, statistic, countScripts };
}

/** Calls `afterEach` whenever a script that this client has sent is over. */
function withPauses(client, afterEach) {
  for (const command of ["evalsha", "eval"]) {
    const send = client[command].bind(client);
    client[command] = async (...args) => {
      const reply = await send(...args);
      await afterEach();
      return reply;
    };
  }
  return client;
}

describe.runIf(canStart.redis)("large revisions", () => {
  test("are pruned and erased about three at a time", async () => {
    const { url, admin, countScripts } = await start();
    const history = historyWith(url);
    for (const n of upTo(48)) await history.store({ id: 1, n, text: noise(MB) }, { type });

    const pruning = async () =>
      expect(await prune(history, { type, id: 1, keep: 24 })).toEqual({ removed: 24 });
    const erasing = async () => expect(await history.of(type, 1).erase()).toBe(24);
    expect(await countScripts(pruning)).toBeGreaterThanOrEqual(8);
    expect(await countScripts(erasing)).toBeGreaterThanOrEqual(8);
    expect(await admin.dbsize()).toBe(0);
  });

  test("are checked as parents about three at a time, however small the writes are", async () => {
    const { url, countScripts } = await start();
    const storage = redisStorage({ url });
    const history = createHistory({ storage });
    onTestFinished(() => history.close());
    for (const id of upTo(12)) await history.store({ id, text: noise(MB) }, { type });
    const parents = await Promise.all(upTo(12).map((id) => storage.get({ type, id: `${id}` }, 1)));

    async function appendToAll() {
      const small = parents.map((each) => ({ ...each, number: 2, parent: each.cid, data: "{}" }));
      const outcomes = await Promise.all(small.map((each) => storage.storeOnParent(each)));
      expect(outcomes).toEqual(small.map(() => ({ stored: true })));
    }
    expect(await countScripts(appendToAll)).toBe(4);
  });

  test.each([false, true])(
    "leave no orphan when a writer comes between the steps of an erasure (compact: %s)",
    async (compact) => {
      const { url, admin } = await start();
      const writer = historyWith(url, { compact });
      let text;
      let n = 0;
      const write = () => writer.store({ id: 1, n: ++n, text }, { type });
      // Under compact, each whole record is followed by two deltas.
      for (let round = 0; round < 7; round++) {
        text = noise(MB);
        for (let step = 0; step < (compact ? 3 : 1); step++) await write();
      }

      const reports = [];
      const client = withPauses(clientOf({ url }), async () => {
        await write();
        reports.push(await verify(writer));
      });
      const removed = await historyWith({ client }, { compact }).of(type, 1).erase();

      expect(reports.length).toBeGreaterThan(2);
      expect(reports.filter(({ ok }) => !ok)).toEqual([]);
      expect(removed).toBe(n - 1);
      expect(await writer.of(type, 1).list()).toMatchObject([
        { number: 1, event: "create", data: { n } },
      ]);
      const indexes = await admin.keys("revisions:{*}:[tc]i*");
      expect(await Promise.all(indexes.map((key) => admin.zcard(key)))).toEqual([1, 1]);
    },
  );
});

describe.runIf(canStart.redis)("a full server", () => {
  test.each([false, true])(
    "refuses writes, and gets room from prune (compact: %s)",
    async (compact) => {
      const { url, admin, statistic } = await start();
      const history = historyWith(url, { compact });
      const text = noise(100_000);
      const save = (id) => history.store({ id, text, note: noise(20_000) }, { type });
      for (let round = 0; round < 20; round++) await Promise.all(upTo(10).map(save));
      await admin.config("SET", "maxmemory", (await statistic(/used_memory:(\d+)/)) - MB);
      await admin.config("SET", "maxmemory-policy", "noeviction");
      expect(await errorOf(save(1))).toMatchObject({
        code: "STORAGE",
        message: expect.stringContaining("OOM"),
      });

      expect(await prune(history, { keep: 2 })).toEqual({ removed: 180 });
      await vi.waitFor(() => save(1), 60_000);
      expect(await numbersOf(history)).toEqual([19, 20, 21]);
      expect(await verify(history)).toMatchObject({ ok: true, checked: 21 });
    },
  );
});

describe.runIf(canStart.redis)("an ACL", () => {
  async function useEverything(url) {
    const history = historyWith(url, { compact: true });
    const post = (n) => ({ id: 1, n, text: "A long text. ".repeat(50) });
    for (const n of upTo(3)) await history.store(post(n), { type });
    const [newest] = await history.of(type, 1).list();
    expect(await resolve(history, newest.cid)).toEqual(newest);
    expect((await find(history)).revisions).toHaveLength(3);
    expect(await prune(history, { keep: 2 })).toEqual({ removed: 1 });
    expect(await history.of(type, 1).erase()).toBe(2);
  }

  test("needs only the rights that the manual lists, and each missing one is named", async () => {
    const { url, admin } = await start();
    async function useWith(rights) {
      await admin.multi().flushall().script("FLUSH").exec();
      const rules = ["info", ...rights].map((right) => `+${right}`);
      await admin.call("ACL", "SETUSER", "app", "reset", "on", ">pw", "~revisions:*", ...rules);
      await useEverything(url.replace("//", "//app:pw@"));
    }

    await useWith(RIGHTS);
    expect(await admin.dbsize()).toBe(0);
    for (const missing of RIGHTS) {
      const { code, message } = await errorOf(useWith(RIGHTS.filter((right) => right !== missing)));
      expect([code, message]).toEqual([
        "STORAGE",
        expect.stringMatching(`NOPERM.*[+']${missing}\\b`),
      ]);
    }
  });
});
