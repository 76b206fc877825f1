import { startMongo, startPostgres, startRedis } from "@revtrail/test-servers";
import { createHistory } from "revtrail";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { expectSoundTrails, writeThrough } from "./support/disruption.js";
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

    const outcome = await writeThrough([history], async ({ errors }) => {
      await server.kill();
      await vi.waitUntil(() => errors.length > 0, 60_000);
      await server.restart();
    });

    expect(await expectSoundTrails(history, outcome)).toEqual([]);
  });
});
