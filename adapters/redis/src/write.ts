import { storageError, type ResendTracker } from "@revtrail/adapter-kit";
import type { Key, StoredRevision, StoreOutcome } from "@revtrail/core";
import type { Run } from "./connection.js";
import {
  DIGITS_WIDTH,
  fromMember,
  identityText,
  keysOf,
  scoresBelow,
  TIME_WIDTH,
  toMember,
} from "./layout.js";
import { MAX_BATCHED_BYTES, MISSING, TOO_LARGE, type Reader } from "./read.js";
import { watchConnections } from "./reconnects.js";
import { batchedScript, defineScript, type ScriptRequest } from "./scripts.js";

/** Redis serves no one else while a script runs, so revisions are removed in steps. */
const REMOVE_STEP = 200;

const ANY_PARENT = "any";
const NO_PARENT = "none";

interface WriterOptions {
  namespace: string;
  isCluster: boolean;
  reader: Reader;
  resends: ResendTracker;
}

interface StoreRequest extends ScriptRequest {
  revision: StoredRevision;
  /** `ANY_PARENT`, `NO_PARENT`, or the `identityText` that the newest revision must have. */
  parent: string;
}

type StoreReply = ["stored"] | ["refused", newest: string] | ["failed", message: string];

/** Changes one record's revisions. Inserts are batched. */
export function createWriter(run: Run, { namespace, isCluster, reader, resends }: WriterOptions) {
  const storeInBatch = batchedScript((requests: StoreRequest[]) => {
    const allKeys = requests.flatMap(({ keys }) => [keys.trail, keys.timeIndex, keys.cidIndex]);
    const args = requests.flatMap(({ parent, argument }) => [parent, argument]);
    return run(async (client) => {
      const hasLostConnection = watchConnections(client);
      const replies = await storeScript(client, allKeys, args);
      if (hasLostConnection()) for (const { revision } of requests) resends.markResent(revision);
      return replies;
    });
  }, isCluster);

  async function insert(revision: StoredRevision, parent: string) {
    const keys = keysOf(namespace, revision);
    const reply = await storeInBatch({ keys, argument: toMember(revision), revision, parent });
    if (reply[0] === "failed") throw storageError("Redis", new Error(reply[1]));
    return reply;
  }

  return {
    async store(revision: StoredRevision): Promise<boolean> {
      const [outcome] = await insert(revision, ANY_PARENT);
      return outcome === "stored";
    },

    async storeOnParent(revision: StoredRevision): Promise<StoreOutcome> {
      const { type, id, number, parent } = revision;
      const expected = parent === null ? NO_PARENT : identityText(number - 1, parent);
      const [outcome, newest] = await insert(revision, expected);
      if (outcome === "stored") return { stored: true };
      if (newest === MISSING) return { stored: false, newest: undefined };
      if (newest === TOO_LARGE) return { stored: false, newest: await reader.getLarge(revision) };
      return { stored: false, newest: fromMember(newest, { type, id }) };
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
 * For each revision, KEYS holds its trail and its two indexes, and ARGV its parent and its member.
 * The trail is written last, so that a failure never leaves a revision that the indexes lack.
 */
const storeScript = defineScript<StoreReply[]>(`${ENTRIES}
local function isParent(newest, parent)
  if not newest then return parent == '${NO_PARENT}' end
  return string.sub(newest, ${TIME_WIDTH + 1}, ${TIME_WIDTH} + #parent) == parent
end
local function refuse(newest)
  local isTooLarge = newest and #newest > ${MAX_BATCHED_BYTES} and #KEYS > 3
  return { 'refused', isTooLarge and '${TOO_LARGE}' or newest or '${MISSING}' }
end
local function store(trail, time, cid, parent, member)
  local byTime, byCid = entries(member)
  local number = string.sub(byTime, ${TIME_WIDTH + 1}, ${DIGITS_WIDTH})
  if parent == '${ANY_PARENT}' then
    if redis.call('ZCOUNT', trail, number, '+inf') > 0 then return refuse() end
  else
    local newest = redis.call('ZRANGE', trail, '-1', '-1')[1]
    if not isParent(newest, parent) then return refuse(newest) end
  end
  redis.call('ZADD', time, '0', byTime)
  redis.call('ZADD', cid, '0', byCid)
  redis.call('ZADD', trail, number, member)
  return { 'stored' }
end
local replies = {}
for i = 1, #KEYS / 3 do
  local ok, reply = pcall(store, KEYS[i * 3 - 2], KEYS[i * 3 - 1], KEYS[i * 3], ARGV[i * 2 - 1], ARGV[i * 2])
  replies[i] = ok and reply or { 'failed', type(reply) == 'table' and reply.err or tostring(reply) }
end
return replies`);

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
