import { freePort, startProxy, startRedisSentinel } from "@revtrail/test-servers";
import { inspect } from "node:util";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { canStart } from "../../../tests/support/servers.js";
import { freshNamespace } from "../../../tests/support/setups.js";
import { clientOf, errorOf, historyWith, numbersOf, stopping, type } from "./support.js";

describe.runIf(canStart.redis)("Sentinel with passwords", () => {
  let group;
  beforeAll(async () => {
    group = await startRedisSentinel({
      password: "s3cret/p@ss word",
      sentinelPassword: "s3ntinel@&",
    });
  });
  afterAll(() => group.stop());

  const open = (url, options) => historyWith(url, { namespace: freshNamespace(), ...options });
  const save = (history, n) => history.store({ id: 1, n }, { type });
  const withHosts = (hosts) => group.url.replace(/(?<=@)[^/]+/, hosts.join());
  const hostOf = ({ url }) => new URL(url).host;

  test("a number after the name selects the database", async () => {
    const namespace = freshNamespace();
    await save(open(group.url.replace("?", "/5?"), { namespace }), 1);
    const client = clientOf(await group.primary(), { db: 5 });
    expect(await client.keys(`${namespace}:*`)).toHaveLength(3);
  });

  test.each([
    ["the servers' password", "s3cret", /WRONGPASS/],
    ["the Sentinels' password", "s3ntinel", /no Sentinel named the primary.*WRONGPASS/],
    ["the name", "history", /No such master with that name/],
  ])("a mistake in %s is named, and no password is shown", async (_, part, cause) => {
    const error = await errorOf(save(open(group.url.replace(part, `${part}X`)), 1));
    expect(error).toMatchObject({ code: "STORAGE", message: expect.stringMatching(cause) });
    expect(inspect(error, { depth: 8, showHidden: true })).not.toMatch(/s3cret|s3ntinel/);
  });

  test("a Sentinel's user needs only the ACL rights that the manual lists", async () => {
    const rights = ["+sentinel|get-master-addr-by-name", "+sentinel|replicas"];
    await clientOf(group.sentinels[0]).call("ACL", "SETUSER", "app", "on", ">pw", ...rights);
    const url = withHosts([hostOf(group.sentinels[0])]).replace(
      /\?.*/,
      "?sentinelUsername=app&sentinelPassword=pw",
    );
    expect((await save(open(url), 1)).changed).toBe(true);
  });

  test("a Sentinel that is down and one that hangs are passed over", async () => {
    const hanging = await stopping(startProxy(group.sentinels[0].url));
    hanging.hang();
    const hosts = [`127.0.0.1:${await freePort()}`, hostOf(hanging), hostOf(group.sentinels[1])];
    expect((await save(open(withHosts(hosts)), 1)).changed).toBe(true);
  });

  test("the primary stays in use when no Sentinel answers any more", async () => {
    const sentinel = await startProxy(group.sentinels[0].url);
    const history = open(withHosts([hostOf(sentinel)]));
    await save(history, 1);
    await sentinel.stop();
    // The lost connection makes the storage ask for the primary again.
    await clientOf(await group.primary()).client("KILL", "TYPE", "normal");
    await vi.waitFor(() => save(history, 2), 60_000);
    expect(await numbersOf(history)).toEqual([1, 2]);
  });

  test("a write waits for every working replica, but not for one that is down", async () => {
    const primary = await group.primary();
    const replica = group.servers.find((server) => server !== primary);
    const history = open(`${group.url}&waitForReplicas=1`, { timeout: 3000 });
    await save(history, 1);

    await clientOf(replica).client("PAUSE", 600_000, "WRITE");
    expect((await errorOf(save(history, 2))).message).toContain("only 1 of 2 replicas");
    await replica.kill();
    await vi.waitFor(() => save(history, 3), 120_000);
    expect(await numbersOf(history)).toEqual([1, 2, 3]);
  });
});
