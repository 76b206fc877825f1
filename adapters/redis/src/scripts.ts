import { createHash } from "node:crypto";
import { COUNTERS_WIDTH } from "./layout.js";

// Scripts only slice and move text. Lua's JSON would turn [] into {} and round long numbers.

export interface Script {
  source: string;
  sha: string;
}

function script(source: string): Script {
  return { source, sha: createHash("sha1").update(source).digest("hex") };
}

const ENTRIES = `
local function entries(member)
  local entry = string.sub(member, 1, (string.find(member, '\\n', 1, true) or 1) - 1)
  return entry, string.sub(entry, ${COUNTERS_WIDTH + 1}) .. string.sub(entry, 1, ${COUNTERS_WIDTH})
end`;

/** For each trail in KEYS, the member numbered as in ARGV, or the newest for "". 0 for a wrong key. */
export const LOOK_UP = script(`
local found = {}
for i, trail in ipairs(KEYS) do
  local members = ARGV[i] == '' and redis.pcall('ZRANGE', trail, '-1', '-1')
    or redis.pcall('ZRANGEBYSCORE', trail, ARGV[i], ARGV[i])
  found[i] = members.err and 0 or members[1] or ''
end
return found`);

/**
 * KEYS holds a trail and its two indexes for each member in ARGV. Gives 1 for stored, 0 for refused,
 * or an error's text. The trail is written last, so that a failure leaves no revision unindexed.
 */
export const STORE = script(`${ENTRIES}
local function store(trail, time, cid, member)
  local byTime, byCid = entries(member)
  local number = string.sub(byTime, ${COUNTERS_WIDTH - 15}, ${COUNTERS_WIDTH})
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

/** Removes up to ARGV[2] of the oldest members scored up to ARGV[1], and counts them. */
export const REMOVE = script(`${ENTRIES}
local members = redis.call('ZRANGEBYSCORE', KEYS[1], '-inf', ARGV[1], 'LIMIT', '0', ARGV[2])
for _, member in ipairs(members) do
  local byTime, byCid = entries(member)
  redis.call('ZREM', KEYS[1], member)
  redis.call('ZREM', KEYS[2], byTime)
  redis.call('ZREM', KEYS[3], byCid)
end
return #members`);

/** Gives the member numbered ARGV[1] the data ARGV[2]. Adding comes first, as it alone can fail. */
export const REWRITE = script(`
local old = redis.call('ZRANGEBYSCORE', KEYS[1], ARGV[1], ARGV[1])[1]
if old and redis.call('ZADD', KEYS[1], ARGV[1], string.match(old, '^[^\\n]*\\n[^\\n]*\\n') .. ARGV[2]) == 1 then
  redis.call('ZREM', KEYS[1], old)
end
return 0`);
