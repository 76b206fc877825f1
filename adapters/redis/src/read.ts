import { batched, isNewestOnly, storageError } from "@revtrail/adapter-kit";
import type { Key, Range, StoredRevision } from "@revtrail/core";
import type { Run } from "./connection.js";
import { fromMember, keysOf, scoresBelow } from "./layout.js";
import { batchedScript, defineScript, type ScriptRequest } from "./scripts.js";

/** A batch leaves out larger members, because hundreds of them might not fit in memory. */
export const MAX_BATCHED_BYTES = 128 * 1024;
const LARGE_READS = { size: 1, concurrency: 4 };

/** What the script answers in place of a member. */
export const MISSING = "";
const UNREADABLE = "unreadable";
export const TOO_LARGE = "too large";

/**
 * For each trail in KEYS, returns the member whose number is in ARGV, or the newest for "". After
 * these numbers, ARGV may have the most bytes that a member can have.
 */
const lookUpScript = defineScript<string[]>(`
local found = {}
local maxBytes = tonumber(ARGV[#KEYS + 1]) or math.huge
for i, trail in ipairs(KEYS) do
  local members = ARGV[i] == '' and redis.pcall('ZRANGE', trail, '-1', '-1')
    or redis.pcall('ZRANGEBYSCORE', trail, ARGV[i], ARGV[i])
  local member = members.err and '${UNREADABLE}' or members[1] or '${MISSING}'
  found[i] = #member > maxBytes and '${TOO_LARGE}' or member
end
return found`);

export interface ReaderOptions {
  namespace: string;
  isCluster: boolean;
}

export type Reader = ReturnType<typeof createReader>;

/** Reads one record's revisions. Reads of a single revision are batched, unless it is large. */
export function createReader(run: Run, { namespace, isCluster }: ReaderOptions) {
  function send(requests: ScriptRequest[], maxBytes?: number): Promise<string[]> {
    const trails = requests.map(({ keys }) => keys.trail);
    const numbers = requests.map(({ argument }) => argument);
    return run((client) => lookUpScript(client, trails, [...numbers, maxBytes ?? ""]));
  }

  const lookUpInBatch = batchedScript((requests) => send(requests, MAX_BATCHED_BYTES), isCluster);
  const lookUpAlone = batched<ScriptRequest, string>(send, LARGE_READS);

  function requestFor(key: Key, number: number | undefined): ScriptRequest {
    return { keys: keysOf(namespace, key), argument: String(number ?? "") };
  }

  function toRevision(answer: string, key: Key, number: number | undefined) {
    if (answer === MISSING) return undefined;
    if (answer === UNREADABLE) {
      const { trail } = keysOf(namespace, key);
      throw storageError("Redis", new Error(`${trail} is not a sorted set`));
    }
    return fromMember(answer, { type: key.type, id: key.id, number });
  }

  async function getIfSmall(key: Key, number?: number) {
    const answer = await lookUpInBatch(requestFor(key, number));
    return answer === TOO_LARGE ? TOO_LARGE : toRevision(answer, key, number);
  }

  async function getLarge(key: Key, number?: number): Promise<StoredRevision | undefined> {
    return toRevision(await lookUpAlone(requestFor(key, number)), key, number);
  }

  /** Returns the revision with this number. With no number, returns the newest. */
  async function get(key: Key, number?: number): Promise<StoredRevision | undefined> {
    const found = await getIfSmall(key, number);
    return found === TOO_LARGE ? getLarge(key, number) : found;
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

  return { get, getIfSmall, getLarge, list };
}
