import { startMongo, startPostgres, startRedis } from "@revtrail/test-servers";
import { setTimeout as sleep } from "node:timers/promises";
import { createHistory, verify } from "revtrail";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { upTo } from "./support/run.js";
import { canStart } from "./support/servers.js";
import { freshNamespace } from "./support/setups.js";

// Vitest fails the run on any unhandled error or rejection, so this test checks that too.

const killable = [
  { name: "postgres", kind: "postgres", start: startPostgres },
  { name: "redis", kind: "redis", start: startRedis },
  { name: "mongodb", kind: "mongodb", start: startMongo },
  { name: "mongodb, replica set", kind: "mongodb", start: () => startMongo({ replicaSet: true }) },
].filter(({ kind }) => canStart[kind]);

describe.each(killable)("$name", ({ start }) => {
  test("every acknowledged revision survives SIGKILL, once, and the same history carries on", async () => {
    const server = await start({ durable: true });
    onTestFinished(() => server.stop());
    const history = createHistory({
      storage: server.url,
      namespace: freshNamespace(),
      timeout: 2000,
    });
    onTestFinished(() => history.close());
    const acknowledged = [];
    const failures = new Set();
    let writing = true;
    const writers = upTo(16).map(async (writer) => {
      for (let step = 1; writing; step++) {
        try {
          acknowledged.push(
            (await history.store({ id: writer % 8, writer, step }, { type: "Post" })).revision,
          );
        } catch (error) {
          failures.add(error.code);
          await sleep(50);
        }
      }
    });
    const progress = (target = acknowledged.length + 200) =>
      vi.waitUntil(() => acknowledged.length > target, 60_000);
    try {
      await progress();
      await server.kill();
      await vi.waitUntil(() => failures.size > 0, 60_000);
      await server.restart();
      await progress();
    } finally {
      writing = false;
      await Promise.all(writers);
    }

    const stored = (await Promise.all(upTo(8).map((n) => history.of("Post", n - 1).list()))).flat();
    const cids = new Set(stored.map(({ cid }) => cid));
    expect(acknowledged.filter(({ cid }) => !cids.has(cid))).toEqual([]);
    expect(new Set(stored.map(({ contentId }) => contentId)).size).toBe(stored.length);
    expect([...failures]).toEqual(["STORAGE"]);
    expect(await verify(history)).toMatchObject({ ok: true, checked: stored.length });
  });
});
