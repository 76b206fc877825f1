import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { startMongo, startPostgres, startProxy, startRedis } from "@revtrail/test-servers";
import pg from "pg";
import { describe, expect, test, vi } from "vitest";
import { canStart } from "../../../tests/support/servers.js";
import { withMongo, withPostgres, withRedis } from "../src/clients.js";

const password = `p@ss w/ "odd":%chars`;
const wrongPassword = (url) => Object.assign(new URL(url), { password: "wrong" }).href;

function isListening(port) {
  return new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1", () => {
      socket.destroy();
      resolve(true);
    });
    socket.on("error", () => resolve(false));
  });
}

describe.concurrent("after a kill and a restart", () => {
  test.skipIf(!canStart.postgres)("Postgres has its data and its password", async (context) => {
    const server = await startPostgres({ password, durable: true });
    context.onTestFinished(() => server.stop());
    const query = (sql, url = server.url) => withPostgres(url, (client) => client.query(sql));
    await query("CREATE TABLE kept AS SELECT 'é' AS word");

    // A busy child process does not notice by itself that its parent has died.
    const busy = new pg.Client(server.url).on("error", () => {});
    await busy.connect();
    busy.query("DO $$ BEGIN RAISE NOTICE 'busy'; LOOP END LOOP; END $$").catch(() => {});
    await once(busy, "notice");
    await Promise.all([server.kill(), once(busy, "error")]);
    expect(await isListening(server.port)).toBe(false);
    await server.restart();

    expect((await query("SELECT word FROM kept")).rows).toEqual([{ word: "é" }]);
    await expect(query("SELECT 1", wrongPassword(server.url))).rejects.toThrow(/password/);
  });

  test.skipIf(!canStart.redis)("a durable Redis has its data and its password", async (context) => {
    const server = await startRedis({ password, durable: true });
    context.onTestFinished(() => server.stop());
    const read = (url) => withRedis(url, (client) => client.get("kept"));
    await withRedis(server.url, (client) => client.set("kept", "yes"));

    await server.kill();
    expect(await isListening(server.port)).toBe(false);
    await server.restart();

    expect(await read(server.url)).toBe("yes");
    await expect(read(wrongPassword(server.url))).rejects.toThrow(/WRONGPASS/);
  });

  test.skipIf(!canStart.mongodb)("a standalone MongoDB has its user", async (context) => {
    const server = await startMongo({ password });
    context.onTestFinished(() => server.stop());
    await server.restart();
    expect(await withMongo(server.url, (client) => client.db().collections())).toEqual([]);
  });

  test.skipIf(!canStart.mongodb)("a replica set has its data, also by proxy", async (context) => {
    const server = await startMongo({ replicaSet: true, password });
    context.onTestFinished(() => server.stop());
    const proxy = await startProxy(server.url);
    context.onTestFinished(() => proxy.stop());
    const kept = (url, work) => withMongo(url, (client) => work(client.db().collection("kept")));
    const count = (url) => kept(url, (collection) => collection.countDocuments());
    await kept(server.url, (collection) => collection.insertOne({}));

    await server.kill();
    expect(await isListening(server.port)).toBe(false);
    await server.restart();

    await kept(proxy.url, (collection) => collection.insertOne({}));
    expect(await count(proxy.url)).toBe(2);
    await expect(count(wrongPassword(server.url))).rejects.toThrow(/Authentication/);
  });
});

describe.concurrent("no server and no data is left", () => {
  test.for([
    ["an uncaught error", "postgres", "startPostgres", "throw new Error('crash')"],
    ["SIGINT", "redis", "startRedis", "process.kill(-process.pid, 'SIGINT')"],
    ["SIGTERM", "redis", "startRedis", "process.kill(process.pid, 'SIGTERM')"],
    ["SIGKILL", "redis", "startRedis", "process.kill(process.pid, 'SIGKILL')"],
    ["forgetting to stop it", "redis", "startRedis", ""],
  ])("after %s", async ([, kind, start, ending], { skip, onTestFinished }) => {
    skip(!canStart[kind]);
    const folder = mkdtempSync("/tmp/revtrail-crash-");
    onTestFinished(() => rmSync(folder, { recursive: true }));
    chmodSync(folder, 0o755);
    const script = `
      import { readdirSync, writeSync } from "node:fs";
      import { ${start} } from "@revtrail/test-servers";
      const { port } = await ${start}();
      writeSync(1, JSON.stringify({ port, folders: readdirSync(process.env.TMPDIR) }));
      ${ending}`;
    const parent = spawn(process.execPath, ["--input-type=module", "--eval", script], {
      detached: true,
      env: { ...process.env, TMPDIR: folder },
      stdio: ["ignore", "pipe", "ignore"],
    });
    const [output] = await Promise.all([parent.stdout.toArray(), once(parent, "exit")]);
    const { port, folders } = JSON.parse(output.join(""));

    expect(folders).toHaveLength(1);
    await vi.waitFor(() => expect(readdirSync(folder)).toEqual([]), 30_000);
    expect(await isListening(port)).toBe(false);
  });
});
