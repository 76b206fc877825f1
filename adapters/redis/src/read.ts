import { batched, isNewestOnly, storageError } from "@revtrail/adapter-kit";
import type { Key, Range, StoredRevision } from "@revtrail/core";
import type { Connection } from "./connection.js";
import { fromMember, keysOf, scoresBelow } from "./layout.js";
import { batchedScript, defineScript, SCRIPT_BYTES, type ScriptRequest } from "./scripts.js";

/** A batch leaves out larger members, because hundreds of them might not fit in memory. */
export const MAX_BATCHED_BYTES = 128 * 1024;
const LARGE_READS = { size: 1, concurrency: 4 };

/** What a script answers in place of a member. */
export const MISSING = "";
export const TOO_LARGE = "too large";
type Answer = string | [error: string];

/**
 * For each trail in KEYS, returns the member whose number is in ARGV, or the newest for "". A number may
 * be followed by texts, each on a line of its own: a member whose header lacks one counts as missing.
 * After these arguments, ARGV may have the most bytes that a member can have.
 */
const lookUpScript = defineScript<Answer[]>(`
local maxBytes = tonumber(ARGV[#KEYS + 1]) or math.huge
local bytesSkipped = 0
local function hasTexts(member, texts)
  local header = string.match(member, '^[^\\n]*\\n([^\\n]*)') or ''
  for text in string.gmatch(texts, '[^\\n]+') do
    if not string.find(header, text, 1, true) then return false end
  end
  return true
end
local function lookUp(trail, request)
  local number, texts = string.match(request, '^([^\\n]*)(.*)')
  if bytesSkipped > ${SCRIPT_BYTES} then return '${TOO_LARGE}' end
  local members = number == '' and call('ZRANGE', trail, '-1', '-1')
    or call('ZRANGEBYSCORE', trail, number, number)
  local member = members[1] or '${MISSING}'
  local isWanted = texts == '' or hasTexts(member, texts)
  if isWanted and #member <= maxBytes then return member end
  bytesSkipped = bytesSkipped + #member
  return isWanted and '${TOO_LARGE}' or '${MISSING}'
end
local answers = {}
for i, trail in ipairs(KEYS) do
  local answer, problem = try(lookUp, trail, ARGV[i])
  answers[i] = answer or { problem }
end
return answers`);

const rangeScript = defineScript<string[]>(`return call(ARGV[1], KEYS[1], unpack(ARGV, 2))`);

interface RangeRequest {
  shard: number;
  command: "zrangebyscore" | "zrevrangebyscore" | "zrangebylex" | "zrevrangebylex";
  key: string;
  from: string;
  to: string;
  limit?: number | undefined;
}

/**
 * Reads a part of a sorted set from the primary, so that it agrees with every other read. With
 * `scaleReads`, that takes a script: ioredis sends no script to a replica.
 */
export function readRange(
  connection: Connection,
  { shard, command, key, from, to, limit = -1 }: RangeRequest,
): Promise<string[]> {
  const range = [from, to, "LIMIT", 0, limit] as const;
  if (!connection.scalesReads) {
    return connection.run({ shard, send: (client) => client[command](key, ...range) });
  }
  const args = [command, ...range];
  return rangeScript(connection, { shard, keys: [key], args, needsReplicas: false });
}

export type Reader = ReturnType<typeof createReader>;

/** Reads one record's revisions. Reads of a single revision are batched, unless it is large. */
export function createReader(connection: Connection, namespace: string) {
  function createLookUps(needsReplicas: boolean) {
    function send(requests: ScriptRequest[], maxBytes?: number): Promise<Answer[]> {
      return lookUpScript(connection, {
        shard: requests[0]!.keys.shard,
        keys: requests.map(({ keys }) => keys.trail),
        args: [...requests.map(({ argument }) => argument), maxBytes ?? ""],
        needsReplicas,
      });
    }
    return {
      inBatch: batchedScript(connection, (requests) => send(requests, MAX_BATCHED_BYTES)),
      alone: batched<ScriptRequest, Answer>(send, LARGE_READS),
    };
  }

  const byNumber = createLookUps(false);
  // A write that finds nothing changed is acknowledged on the strength of the newest revision.
  const newest = createLookUps(true);

  function lookUp(how: "inBatch" | "alone", key: Key, number: number | undefined, texts: string[]) {
    const request = { keys: keysOf(namespace, key), argument: [number ?? "", ...texts].join("\n") };
    return (number === undefined ? newest : byNumber)[how](request);
  }

  function toRevision(answer: Answer, key: Key, number: number | undefined) {
    if (answer === MISSING) return undefined;
    if (typeof answer === "string")
      return fromMember(answer, { type: key.type, id: key.id, number });
    const [problem] = answer;
    const { trail } = keysOf(namespace, key);
    const message = problem.includes("WRONGTYPE") ? `${trail} is not a sorted set` : problem;
    throw storageError("Redis", new Error(message));
  }

  /** With `texts`, here and below, only a revision whose header has all of them is returned. */
  async function getIfSmall(key: Key, number?: number, texts: string[] = []) {
    const answer = await lookUp("inBatch", key, number, texts);
    return answer === TOO_LARGE ? TOO_LARGE : toRevision(answer, key, number);
  }

  async function getLarge(key: Key, number?: number, texts: string[] = []) {
    return toRevision(await lookUp("alone", key, number, texts), key, number);
  }

  /** Returns the revision with this number. With no number, returns the newest. */
  async function get(key: Key, number?: number): Promise<StoredRevision | undefined> {
    const found = await getIfSmall(key, number);
    return found === TOO_LARGE ? getLarge(key, number) : found;
  }

  async function list(key: Key, range: Range): Promise<StoredRevision[]> {
    if (isNewestOnly(range)) {
      const found = await get(key);
      return found ? [found] : [];
    }
    const { shard, trail } = keysOf(namespace, key);
    const { order, after = 0, before, limit } = range;
    const min = `(${after}`;
    const max = scoresBelow(before);
    const direction =
      order === "newest"
        ? ({ command: "zrevrangebyscore", from: max, to: min } as const)
        : ({ command: "zrangebyscore", from: min, to: max } as const);
    const members = await readRange(connection, { shard, key: trail, limit, ...direction });
    return members.map((member) => fromMember(member, key));
  }

  return { get, getIfSmall, getLarge, list };
}
