import { DIGITS_WIDTH, TIME_WIDTH } from "./layout.js";
import { MAX_BATCHED_BYTES, MISSING, TOO_LARGE } from "./read.js";
import { defineScript, SCRIPT_BYTES } from "./scripts.js";

export const ANY_PARENT = "any";
export const NO_PARENT = "none";

/** The most revisions that one step of a removal takes, unless deltas follow. */
const REMOVE_STEP = 200;
/** How many times its usual size a step may reach, to take the deltas that follow. */
const OVERRUN = 4;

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
 * Defines a Lua function that removes a trail's oldest member, and its entries. Removing by rank keeps
 * the member's text out of the replication stream and the append-only file. ZREM serves a user that
 * lacks that right.
 */
const REMOVE_OLDEST = `
local function removeOldest(trail, time, cid, member)
  local byTime, byCid = entries(member)
  call('ZREM', time, byTime)
  call('ZREM', cid, byCid)
  if not try(call, 'ZREMRANGEBYRANK', trail, '0', '0') then call('ZREM', trail, member) end
end`;

type StoreReply =
  | ["stored"]
  | ["refused", newest: string]
  | ["failed", message: string]
  /** The script had read too much already. Send the revision again. */
  | ["deferred"];

/**
 * For each revision, KEYS holds its trail and its two indexes, and ARGV its parent and its member.
 * The trail is written last, so that a failure never leaves a revision that the indexes lack.
 */
export const storeScript = defineScript<StoreReply[]>(`${ENTRIES}
local bytesRead = 0
local function isParent(newest, parent)
  if not newest then return parent == '${NO_PARENT}' end
  return string.sub(newest, ${TIME_WIDTH + 1}, ${TIME_WIDTH} + #parent) == parent
end
local function refuse(newest)
  local isBatch = #KEYS > 3
  if isBatch and #newest > ${MAX_BATCHED_BYTES} then return { 'refused', '${TOO_LARGE}' } end
  return { 'refused', newest }
end
local function store(trail, time, cid, parent, member)
  local byTime, byCid = entries(member)
  local number = string.sub(byTime, ${TIME_WIDTH + 1}, ${DIGITS_WIDTH})
  if parent == '${ANY_PARENT}' then
    if call('ZCOUNT', trail, number, '+inf') > 0 then return refuse('${MISSING}') end
  else
    if bytesRead > ${SCRIPT_BYTES} then return { 'deferred' } end
    local newest = call('ZRANGE', trail, '-1', '-1')[1]
    bytesRead = bytesRead + #(newest or '')
    if not isParent(newest, parent) then return refuse(newest or '${MISSING}') end
  end
  call('ZADD', time, '0', byTime)
  call('ZADD', cid, '0', byCid)
  call('ZADD', trail, number, member)
  return { 'stored' }
end
local replies = {}
for i = 1, #KEYS / 3 do
  local reply, problem = try(store, KEYS[i * 3 - 2], KEYS[i * 3 - 1], KEYS[i * 3], ARGV[i * 2 - 1], ARGV[i * 2])
  replies[i] = reply or { 'failed', problem }
end
return replies`);

/**
 * One step of a removal. It removes the oldest members scored up to ARGV[1], if the member numbered
 * ARGV[2] has the cid ARGV[3].
 *
 * Data that is a JSON array is a delta, which cannot be read without the revision before it. So a
 * step ends before a whole record if it can.
 */
export const removeScript = defineScript<
  ["done" | "more", count: number | string]
>(`${ENTRIES}${HAS_CID}${REMOVE_OLDEST}
local trail, time, cid = KEYS[1], KEYS[2], KEYS[3]
if ARGV[3] ~= '' and not hasCid(call('ZRANGEBYSCORE', trail, ARGV[2], ARGV[2])[1], ARGV[3]) then
  return { 'done', 0 }
end
local count, bytes = 0, 0
while true do
  local member = call('ZRANGEBYSCORE', trail, '-inf', ARGV[1], 'LIMIT', '0', '1')[1]
  if not member then return { 'done', count } end
  local isDelta = string.find(member, '^[^\\n]*\\n[^\\n]*\\n%[')
  local stepsTaken = math.max(count / ${REMOVE_STEP}, bytes / ${SCRIPT_BYTES})
  if stepsTaken >= (isDelta and ${OVERRUN} or 1) then return { 'more', count } end
  removeOldest(trail, time, cid, member)
  count, bytes = count + 1, bytes + #member
end`);

/**
 * Puts the members from ARGV[3] on in the place of the trail, if its newest member has the cid ARGV[1]
 * and its oldest the number ARGV[2].
 *
 * A script has no rollback. So this one first tries each command on each key, in a way that changes
 * nothing, and meets any missing right or wrong type there. After that, even a full server lets it finish.
 */
export const replaceScript = defineScript<
  "replaced" | "refused"
>(`${ENTRIES}${HAS_CID}${REMOVE_OLDEST}
local trail, time, cid = KEYS[1], KEYS[2], KEYS[3]
local oldestNumber = call('ZRANGE', trail, '0', '0', 'WITHSCORES')[2]
if tonumber(oldestNumber or '') ~= tonumber(ARGV[2]) or not hasCid(call('ZRANGE', trail, '-1', '-1')[1], ARGV[1]) then
  return 'refused'
end
for _, key in ipairs(KEYS) do
  ignoreMemoryLimit(key)
  call('ZADD', key, 'XX', '0', '')
end

while true do
  local member = call('ZRANGE', trail, '0', '0')[1]
  if not member then break end
  removeOldest(trail, time, cid, member)
end
for i = 3, #ARGV do
  local byTime, byCid = entries(ARGV[i])
  call('ZADD', time, '0', byTime)
  call('ZADD', cid, '0', byCid)
  call('ZADD', trail, string.sub(byTime, ${TIME_WIDTH + 1}, ${DIGITS_WIDTH}), ARGV[i])
end
return 'replaced'`);

/**
 * Replaces the data of the member numbered ARGV[1] with ARGV[2], if it has the cid ARGV[3]. The new
 * member is added before the old one is removed, because only adding can fail. A prune under
 * `compact` starts with this, so it must work on a full server.
 */
export const rewriteScript = defineScript<unknown>(`${HAS_CID}
local old = call('ZRANGEBYSCORE', KEYS[1], ARGV[1], ARGV[1])[1]
if not old or not hasCid(old, ARGV[3]) then return 0 end
ignoreMemoryLimit(KEYS[1])
if call('ZADD', KEYS[1], ARGV[1], string.match(old, '^[^\\n]*\\n[^\\n]*\\n') .. ARGV[2]) == 1 then
  call('ZREM', KEYS[1], old)
end
return 0`);
