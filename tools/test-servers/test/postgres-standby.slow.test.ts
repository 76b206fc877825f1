import { startPostgresWithStandby } from "@revtrail/test-servers";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { canStart } from "../../../tests/support/servers.js";
import { withPostgres } from "../src/clients.js";

const query = ({ url }, sql) => withPostgres(url, async (client) => (await client.query(sql)).rows);
const insert = (server, word) => query(server, `INSERT INTO words VALUES ('${word}')`);
const words = async (server) => (await query(server, "TABLE words")).map(({ word }) => word);

async function start(options) {
  const pair = await startPostgresWithStandby(options);
  onTestFinished(() => pair.stop());
  await query(pair, "CREATE TABLE words (word text)");
  return pair;
}

describe.skipIf(!canStart.postgres)("Postgres with a standby", () => {
  test("keeps its rows through a switchover and a failover, and waits for a stalled standby", async () => {
    const pair = await start();
    await insert(pair, "first");

    await pair.switchOver({ moveAddress: false });
    await expect(insert(pair, "refused")).rejects.toThrow(/read-only/);
    pair.proxy.pointAt(pair.primary.url);

    pair.stallStandby();
    const inserted = insert(pair, "second");
    const waiting = "SELECT FROM pg_stat_activity WHERE wait_event = 'SyncRep'";
    await vi.waitUntil(async () => (await query(pair, waiting)).length > 0, 60_000);
    pair.resumeStandby();
    await inserted;

    await pair.failOver();
    await insert(pair, "third");
    expect(await words(pair)).toEqual(["first", "second", "third"]);
  });

  test("loses what a stalled asynchronous standby has not received", async () => {
    const pair = await start({ synchronous: false });
    await insert(pair, "kept");
    await vi.waitFor(async () => expect(await words(pair.standby)).toEqual(["kept"]), 60_000);

    pair.stallStandby();
    await insert(pair, "lost");
    await pair.failOver();
    expect(await words(pair)).toEqual(["kept"]);
  });
});
