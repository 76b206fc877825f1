import { HOST } from "./free-port.js";
import type { Plan } from "./launch.js";
import { createGroup, type RedisFailover } from "./redis-group.js";
import { listenArgs, redisPlan, type RedisOptions } from "./redis.js";
import type { Server } from "./server.js";
import { waitFor } from "./wait-for.js";

export interface RedisSentinel extends RedisFailover {
  /** A `redis+sentinel:` URL, with the passwords. */
  readonly url: string;
  readonly masterName: string;
  readonly sentinels: Server[];
  stop(): Promise<void>;
}

interface SentinelOptions extends RedisOptions {
  sentinelPassword?: string;
}

const NAME = "history";
const SENTINELS = 3;
const REPLICAS = 2;

/** A primary, two replicas and three Sentinels, which fail over after three seconds. */
export function startRedisSentinel(options: SentinelOptions = {}): Promise<RedisSentinel> {
  const group = createGroup(options.tls);
  const ask = (sentinel: Server, question: string) =>
    group.on(sentinel, (client) => client.call("SENTINEL", question, NAME));

  async function knowsEveryone(sentinel: Server): Promise<boolean> {
    const others = (await ask(sentinel, "SENTINELS")) as unknown[];
    const replicas = (await ask(sentinel, "REPLICAS")) as string[][];
    const linked = replicas.filter((fields) => fields.join().includes("master-link-status,ok"));
    return others.length === SENTINELS - 1 && linked.length === REPLICAS;
  }

  return group.orStop(async () => {
    const [first] = (await group.start(1, redisPlan(options))) as [Server];
    const replicaPlan = redisPlan(options, ["--replicaof", HOST, String(first.port)]);
    const servers = [first, ...(await group.start(REPLICAS, replicaPlan))];
    await waitFor("the replicas to copy", () => group.hasReplicas(first, REPLICAS));
    const sentinels = await group.start(SENTINELS, sentinelPlan(first, options));
    for (const sentinel of sentinels) {
      await waitFor("the Sentinels to meet", () => knowsEveryone(sentinel));
    }

    async function primary(): Promise<Server> {
      const answers = sentinels.map((sentinel) => ask(sentinel, "GET-MASTER-ADDR-BY-NAME"));
      const [, port] = (await Promise.any(answers)) as string[];
      return servers.find((server) => server.port === Number(port))!;
    }

    const { protocol, password } = new URL(first.url);
    const login = password ? `:${password}@` : "";
    const hosts = sentinels.map(({ port }) => `${HOST}:${port}`).join(",");
    const { sentinelPassword } = options;
    const query = sentinelPassword
      ? `?sentinelPassword=${encodeURIComponent(sentinelPassword)}`
      : "";
    return {
      url: `${protocol.replace(":", "+sentinel:")}//${login}${hosts}/${NAME}${query}`,
      masterName: NAME,
      servers,
      sentinels,
      primary,
      async failOver() {
        const old = await primary();
        // The last Sentinel, so that a client that asks the first hears of it late.
        await ask(sentinels.at(-1)!, "FAILOVER");
        await waitFor("the failover", async () => (await primary()) !== old);
      },
      stop: group.stop,
    };
  });
}

function sentinelPlan(primary: Server, { password, sentinelPassword, tls }: SentinelOptions): Plan {
  const settings = [
    `sentinel monitor ${NAME} ${HOST} ${primary.port} 2`,
    `sentinel down-after-milliseconds ${NAME} 3000`,
    `sentinel failover-timeout ${NAME} 10000`,
    ...(password ? [`sentinel auth-pass ${NAME} ${JSON.stringify(password)}`] : []),
    ...(sentinelPassword ? [`requirepass ${JSON.stringify(sentinelPassword)}`] : []),
  ];
  return {
    ...redisPlan({ password: sentinelPassword, tls }),
    name: "Redis Sentinel",
    prepare: async ({ scratch }) => void scratch.write("sentinel.conf", settings),
    args: (port, workspace) => [
      ...[workspace.scratch.path("sentinel.conf"), "--sentinel"],
      ...listenArgs(port, workspace, tls),
    ],
    listening: /\+monitor master/,
  };
}
