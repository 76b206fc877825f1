import {
  batched,
  failure,
  isNewest,
  settingsOf,
  type BatchLimits,
  type CommonOptions,
} from "@revtrail/adapter-kit";
import type { Key, Position, Storage, StoredRevision } from "@revtrail/core";
import { connect, type Client } from "./connection.js";
import { fromMember, keysOf, parseEntry, toMember, type Keys } from "./layout.js";
import { entriesFor } from "./scan.js";
import { LOOK_UP, REMOVE, REWRITE, STORE } from "./scripts.js";

export type RedisOptions = ({ url: string; client?: never } | { client: Client; url?: never }) &
  CommonOptions;

/** A record's keys, and a script's argument for it. */
interface Request {
  keys: Keys & { shard: number };
  argument: string;
}

const BATCH: BatchLimits<Request> = {
  size: 32,
  concurrency: 4,
  weigh: ({ argument }) => argument.length,
};
/** Redis serves no one else while a script runs, so long work is done in steps of this many revisions. */
const STEP = 200;

export function redisStorage(options: RedisOptions): Required<Omit<Storage, "transaction">> {
  const settings = settingsOf("redisStorage", options, "client", []);
  const { namespace } = settings;
  const connection = connect(settings, options.client);

  /** In a cluster one script may touch only one shard, so each shard has batches of its own. */
  function gathered<Result>(
    send: (requests: Request[]) => Promise<Result[]>,
  ): (key: Key, argument: string) => Promise<Result> {
    const lanes: ((request: Request) => Promise<Result>)[] = [];
    return (key, argument) => {
      const keys = keysOf(namespace, key);
      return (lanes[options.client?.isCluster ? keys.shard : 0] ??= batched(send, BATCH))({
        keys,
        argument,
      });
    };
  }
  const argumentsOf = (requests: Request[]) => requests.map(({ argument }) => argument);
  const read = gathered<string | 0>((requests) =>
    connection.evaluate(
      LOOK_UP,
      requests.map(({ keys }) => keys.trail),
      argumentsOf(requests),
    ),
  );
  const write = gathered<string | number>((requests) =>
    connection.evaluate(
      STORE,
      requests.flatMap(({ keys }) => [keys.trail, keys.time, keys.cid]),
      argumentsOf(requests),
    ),
  );

  /** The revision with this number, or with none the newest. */
  async function lookUp(key: Key, number?: number): Promise<StoredRevision | undefined> {
    const member = await read(key, String(number ?? ""));
    if (member === "") return undefined;
    if (String(member) === "0")
      throw failure("Redis", new Error(`${keysOf(namespace, key).trail} is not a sorted set`));
    return fromMember(member as string, { type: key.type, id: key.id, number });
  }

  /** The revision that an index entry stands for, unless it was removed after the entry was read. */
  async function follow(entry: string, place: Key & Position): Promise<StoredRevision | undefined> {
    const revision = await lookUp(place, place.number);
    if (!revision || revision.cid === place.cid) return revision;
    // Erased and written anew, or else damaged. A damaged one must be seen.
    const { time } = keysOf(namespace, place);
    return (await connection.run((client) => client.zscore(time, entry))) === null
      ? undefined
      : revision;
  }

  return {
    async store(revision) {
      const result = String(await write(revision, toMember(revision)));
      if (result === "1" || result === "0") return result === "1";
      throw failure("Redis", new Error(result));
    },

    async list(key, range) {
      if (isNewest(range)) {
        const newest = await lookUp(key);
        return newest ? [newest] : [];
      }
      const { trail } = keysOf(namespace, key);
      const { order, after = 0, before, limit = -1 } = range;
      const [low, high] = [`(${after}`, below(before)];
      const members = await connection.run((client) =>
        order === "newest"
          ? client.zrevrangebyscore(trail, high, low, "LIMIT", 0, limit)
          : client.zrangebyscore(trail, low, high, "LIMIT", 0, limit),
      );
      return members.map((member) => fromMember(member, key));
    },

    get: (key, number) => lookUp(key, number),

    async remove(key, { before }) {
      const { trail, time, cid } = keysOf(namespace, key);
      for (let total = 0; ;) {
        const removed = Number(
          await connection.evaluate(REMOVE, [trail, time, cid], [below(before), STEP]),
        );
        total += removed;
        if (removed < STEP) return total;
      }
    },

    async *scan(hints) {
      const { type, id } = hints;
      for await (const entries of entriesFor(connection, namespace, hints)) {
        const wanted = entries
          .map((entry) => ({ entry, place: parseEntry(entry) }))
          .filter(
            ({ place }) => place.type === (type ?? place.type) && place.id === (id ?? place.id),
          );
        while (wanted.length > 0) {
          const revisions = await Promise.all(
            wanted.splice(0, STEP).map(({ entry, place }) => follow(entry, place)),
          );
          yield* revisions.filter((revision) => revision !== undefined);
        }
      }
    },

    async rewrite(key, number, data) {
      await connection.evaluate(REWRITE, [keysOf(namespace, key).trail], [number, data]);
    },

    close: () => connection.close(),
  };
}

function below(number: number | undefined): string {
  return number === undefined ? "+inf" : `(${number}`;
}
