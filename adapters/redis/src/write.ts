import { storageError } from "@revtrail/adapter-kit";
import type { Key, StoredRevision } from "@revtrail/core";
import type { Run } from "./connection.js";
import { DIGITS_WIDTH, keysOf, scoresBelow, TIME_WIDTH, toMember } from "./layout.js";
import { watchConnections } from "./reconnects.js";
import { batchedScript, defineScript } from "./scripts.js";

/** Redis serves no one else while a script runs, so revisions are removed in steps. */
const REMOVE_STEP = 200;

interface WriterOptions {
  namespace: string;
  isCluster: boolean;
}

interface StoreOutcome {
  isStored: boolean;
  /** The driver may have sent the write twice. */
  mayBeResent: boolean;
}

/** Changes one record's revisions. Inserts are batched. */
export function createWriter(run: Run, { namespace, isCluster }: WriterOptions) {
  const storeInBatch = batchedScript((requests) => {
    const allKeys = requests.flatMap(({ keys }) => [keys.trail, keys.timeIndex, keys.cidIndex]);
    const members = requests.map(({ argument }) => argument);
    return run(async (client) => {
      const hasLostConnection = watchConnections(client);
      const replies = await storeScript(client, allKeys, members);
      const mayBeResent = hasLostConnection();
      return replies.map((reply) => ({ reply: String(reply), mayBeResent }));
    });
  }, isCluster);

  // Replies are converted, because a client with `stringNumbers` returns numbers as text.
  return {
    async store(revision: StoredRevision): Promise<StoreOutcome> {
      const keys = keysOf(namespace, revision);
      const { reply, mayBeResent } = await storeInBatch({ keys, argument: toMember(revision) });
      if (reply === "1" || reply === "0") return { isStored: reply === "1", mayBeResent };
      throw storageError("Redis", new Error(reply));
    },

    async remove(key: Key, { before, cid }: { before?: number; cid?: string }): Promise<number> {
      const { trail, timeIndex, cidIndex } = keysOf(namespace, key);
      const keys = [trail, timeIndex, cidIndex];
      const args = [scoresBelow(before), REMOVE_STEP, before ?? 0, cid ?? ""];
      let total = 0;
      while (true) {
        const removed = Number(await run((client) => removeScript(client, keys, args)));
        total += removed;
        if (removed < REMOVE_STEP) return total;
      }
    },

    async rewrite(
      key: Key & { expectedCid?: string },
      number: number,
      data: string,
    ): Promise<void> {
      const { trail } = keysOf(namespace, key);
      await run((client) => rewriteScript(client, [trail], [number, data, key.expectedCid ?? ""]));
    },
  };
}

/** Defines a Lua function that returns a member's entries in the time index and the cid index. */
const ENTRIES = `
local function entries(member)
  local entry = string.sub(member, 1, (string.find(member, '\\n', 1, true) or 1) - 1)
  return entry, string.sub(entry, ${DIGITS_WIDTH + 1}) .. string.sub(entry, 1, ${DIGITS_WIDTH})
end`;

/** Defines a Lua function that tests a member's cid. With "" for the cid, every member passes. */
const HAS_CID = `
local function hasCid(member, cid)
  return cid == '' or string.match(member or '', '^[^ ]*', ${DIGITS_WIDTH + 1}) == cid
end`;

/**
 * For each member in ARGV, KEYS holds its trail and its two indexes. Returns for each 1 if it was
 * stored, 0 if it was refused, or the text of an error. The trail is written last, so that a
 * failure never leaves a revision that the indexes lack.
 */
const storeScript = defineScript<(number | string)[]>(`${ENTRIES}
local function store(trail, time, cid, member)
  local byTime, byCid = entries(member)
  local number = string.sub(byTime, ${TIME_WIDTH + 1}, ${DIGITS_WIDTH})
  if redis.call('ZCOUNT', trail, number, '+inf') > 0 then return 0 end
  redis.call('ZADD', time, '0', byTime)
  redis.call('ZADD', cid, '0', byCid)
  return redis.call('ZADD', trail, number, member)
end
local results = {}
for i, member in ipairs(ARGV) do
  local ok, result = pcall(store, KEYS[i * 3 - 2], KEYS[i * 3 - 1], KEYS[i * 3], member)
  results[i] = ok and result or type(result) == 'table' and result.err or tostring(result)
end
return results`);

/**
 * Removes at most ARGV[2] of the oldest members scored up to ARGV[1], if the member numbered ARGV[3]
 * has the cid ARGV[4]. Returns the count.
 */
const removeScript = defineScript<number | string>(`${ENTRIES}${HAS_CID}
if not hasCid(redis.call('ZRANGEBYSCORE', KEYS[1], ARGV[3], ARGV[3])[1], ARGV[4]) then return 0 end
local members = redis.call('ZRANGEBYSCORE', KEYS[1], '-inf', ARGV[1], 'LIMIT', '0', ARGV[2])
for _, member in ipairs(members) do
  local byTime, byCid = entries(member)
  redis.call('ZREM', KEYS[1], member)
  redis.call('ZREM', KEYS[2], byTime)
  redis.call('ZREM', KEYS[3], byCid)
end
return #members`);

/**
 * Replaces the data of the member numbered ARGV[1] with ARGV[2], if it has the cid ARGV[3]. The new
 * member is added before the old one is removed, because only adding can fail.
 */
const rewriteScript = defineScript<unknown>(`${HAS_CID}
local old = redis.call('ZRANGEBYSCORE', KEYS[1], ARGV[1], ARGV[1])[1]
if not old or not hasCid(old, ARGV[3]) then return 0 end
if redis.call('ZADD', KEYS[1], ARGV[1], string.match(old, '^[^\\n]*\\n[^\\n]*\\n') .. ARGV[2]) == 1 then
  redis.call('ZREM', KEYS[1], old)
end
return 0`);
