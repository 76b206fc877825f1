import { isNewestOnly, storageError } from "@revtrail/adapter-kit";
import type { Key, Range, StoredRevision } from "@revtrail/core";
import type { Run } from "./connection.js";
import { fromMember, keysOf, scoresBelow } from "./layout.js";
import { batchedScript, defineScript } from "./scripts.js";

/**
 * For each trail in KEYS, returns the member whose number is in ARGV, or the newest for "".
 * Returns "" if there is no such member, and 0 if the key cannot be read as a sorted set.
 */
const lookUpScript = defineScript<(string | 0)[]>(`
local found = {}
for i, trail in ipairs(KEYS) do
  local members = ARGV[i] == '' and redis.pcall('ZRANGE', trail, '-1', '-1')
    or redis.pcall('ZRANGEBYSCORE', trail, ARGV[i], ARGV[i])
  found[i] = members.err and 0 or members[1] or ''
end
return found`);

export interface ReaderOptions {
  namespace: string;
  isCluster: boolean;
}

export type Reader = ReturnType<typeof createReader>;

/** Reads one record's revisions. Reads of a single revision are batched. */
export function createReader(run: Run, { namespace, isCluster }: ReaderOptions) {
  const lookUpInBatch = batchedScript((requests) => {
    const trails = requests.map(({ keys }) => keys.trail);
    const numbers = requests.map(({ argument }) => argument);
    return run((client) => lookUpScript(client, trails, numbers));
  }, isCluster);

  /** Returns the revision with this number. With no number, returns the newest. */
  async function get(key: Key, number?: number): Promise<StoredRevision | undefined> {
    const keys = keysOf(namespace, key);
    // As text, because a client with `stringNumbers` returns "0" for 0.
    const member = String(await lookUpInBatch({ keys, argument: String(number ?? "") }));
    if (member === "") return undefined;
    if (member === "0") throw storageError("Redis", new Error(`${keys.trail} is not a sorted set`));
    return fromMember(member, { type: key.type, id: key.id, number });
  }

  async function list(key: Key, range: Range): Promise<StoredRevision[]> {
    if (isNewestOnly(range)) {
      const newest = await get(key);
      return newest ? [newest] : [];
    }
    const { trail } = keysOf(namespace, key);
    const { order, after = 0, before, limit = -1 } = range;
    const min = `(${after}`;
    const max = scoresBelow(before);
    const members = await run((client) =>
      order === "newest"
        ? client.zrevrangebyscore(trail, max, min, "LIMIT", 0, limit)
        : client.zrangebyscore(trail, min, max, "LIMIT", 0, limit),
    );
    return members.map((member) => fromMember(member, key));
  }

  return { get, list };
}
