import { existsSync, readFileSync } from "node:fs";
import { withPostgres } from "./clients.js";
import { launch, type Workspace } from "./launch.js";
import { initdb, postgresPlan } from "./postgres.js";
import { Scratch } from "./process/scratch.js";
import { unprivilegedUser } from "./process/unprivileged-user.js";
import { startProxy, type Proxy } from "./proxy.js";
import type { Server } from "./server.js";
import { waitFor } from "./wait-for.js";

export interface PostgresWithStandby {
  /** The app's address. It leads to the primary, unless `proxy.pointAt` changes that. */
  readonly url: string;
  readonly proxy: Proxy;
  /** The server that has this role now. `failOver` and `switchOver` exchange the two. */
  readonly primary: Server;
  /** To lose the standby, `kill` it. After `restart` it catches up. */
  readonly standby: Server;
  /** Kills the primary with SIGKILL, promotes the standby and moves the address. No standby is left. */
  failOver(): Promise<void>;
  /**
   * Shuts the primary down in order, promotes the standby, and restarts the old primary as its
   * standby. Then it moves the address, unless `moveAddress` is false: clients then reach a
   * read-only server, as they do while a DNS record is out of date.
   */
  switchOver(options?: { moveAddress?: boolean }): Promise<void>;
  /** Waits until the standby has applied all that the primary has written so far. */
  waitForStandby(): Promise<void>;
  /** Holds back replication. A synchronous primary then cannot acknowledge a commit. */
  stallStandby(): void;
  resumeStandby(): void;
  stop(): Promise<void>;
}

interface Node extends Server {
  scratch: Scratch;
}

/** A primary with one streaming standby, behind one address. */
export async function startPostgresWithStandby({
  synchronous = true,
} = {}): Promise<PostgresWithStandby> {
  let [primary, standby] = await startTwins();
  const proxy = await startProxy(primary.url);
  let replication = await startReplication(primary, standby, synchronous);

  async function promoteStandby() {
    // What a stalled standby has not received by now is lost.
    await replication.stop();
    await promote(standby);
    [primary, standby] = [standby, primary];
  }

  return {
    url: proxy.url,
    proxy,
    get primary() {
      return primary;
    },
    get standby() {
      return standby;
    },
    async failOver() {
      await primary.kill();
      await promoteStandby();
      proxy.pointAt(primary.url);
    },
    async switchOver({ moveAddress = true } = {}) {
      await shutDown(primary);
      await promoteStandby();
      markAsStandby(standby.scratch);
      await standby.restart();
      replication = await startReplication(primary, standby, synchronous);
      if (moveAddress) proxy.pointAt(primary.url);
    },
    waitForStandby: () => waitForReplay(primary),
    stallStandby: () => replication.hang(),
    resumeStandby: () => replication.resume(),
    async stop() {
      await Promise.all([proxy, replication, primary, standby].map((part) => part.stop()));
    },
  };
}

/** Starts a primary and a standby from copies of one data folder, which needs no pg_basebackup. */
async function startTwins(): Promise<[Node, Node]> {
  const original = new Scratch("postgres", { user: unprivilegedUser() });
  const copyData = (scratch: Scratch) =>
    scratch.run({ file: "cp", args: ["-Rp", original.path("data"), "data"] });
  try {
    const primary = await startNode(async ({ program, scratch }) => {
      await initdb({ program, scratch: original });
      await copyData(scratch);
    });
    const standby = await startNode(async ({ scratch }) => {
      await copyData(scratch);
      markAsStandby(scratch);
    });
    return [primary, standby];
  } finally {
    await original.remove();
  }
}

async function startNode(prepare: (workspace: Workspace) => Promise<void>): Promise<Node> {
  let scratch!: Scratch;
  const server = await launch({
    ...postgresPlan({}),
    prepare(workspace) {
      scratch = workspace.scratch;
      return prepare(workspace);
    },
  });
  return { ...server, scratch };
}

function markAsStandby(scratch: Scratch) {
  scratch.write("data/standby.signal", []);
}

/** Returns the proxy through which the standby follows the primary. */
async function startReplication(primary: Server, standby: Server, synchronous: boolean) {
  const link = await startProxy(primary.url);
  // Without a standby of its own, a promoted server must not wait for one.
  await configure(standby, { primary_conninfo: link.url, synchronous_standby_names: "" });
  await configure(primary, { synchronous_standby_names: synchronous ? "*" : "" });
  // A former primary first streams the old timeline, and then stops briefly to change to the new one.
  await waitForReplay(primary);
  await withPostgres(primary.url, (client) =>
    waitFor("the Postgres standby to catch up", async () => {
      const { rowCount } = await client.query(
        "SELECT FROM pg_stat_replication WHERE state = 'streaming' AND sync_state = $1",
        [synchronous ? "sync" : "async"],
      );
      return rowCount === 1;
    }),
  );
  return link;
}

function waitForReplay(primary: Server): Promise<void> {
  return withPostgres(primary.url, async (client) => {
    const { rows } = await client.query<{ lsn: string }>("SELECT pg_current_wal_lsn() AS lsn");
    await waitFor("the Postgres standby to apply the log", async () => {
      const sql = "SELECT FROM pg_stat_replication WHERE replay_lsn >= $1";
      return (await client.query(sql, [rows[0]?.lsn])).rowCount === 1;
    });
  });
}

function configure(server: Server, settings: Record<string, string>): Promise<void> {
  return withPostgres(server.url, async (client) => {
    for (const [name, value] of Object.entries(settings)) {
      await client.query(`ALTER SYSTEM SET ${name} = ${client.escapeLiteral(value)}`);
    }
    await client.query("SELECT pg_reload_conf()");
  });
}

function promote(standby: Server): Promise<void> {
  return withPostgres(standby.url, async (client) => {
    const { rows } = await client.query<{ promoted: boolean }>("SELECT pg_promote() AS promoted");
    if (!rows[0]?.promoted) throw new Error("The Postgres standby was not promoted.");
  });
}

/** A fast shutdown: it ends the sessions, and then sends the rest of the log to the standby. */
async function shutDown({ scratch }: Node): Promise<void> {
  const pidFile = scratch.path("data/postmaster.pid");
  process.kill(Number.parseInt(readFileSync(pidFile, "utf8")), "SIGINT");
  await waitFor("Postgres to shut down", () => !existsSync(pidFile));
}
