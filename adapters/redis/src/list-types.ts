import type { Connection } from "./connection.js";
import { indexKeysOf, parseEntry, SHARD_COUNT } from "./layout.js";
import { defineScript } from "./scripts.js";

/** Few enough that a script does not keep other clients waiting. */
const ENTRIES_PER_STEP = 2000;

/**
 * Reads the time index KEYS[1] from the bound ARGV[1] on. Returns the last entry that it has read, or
 * "" at the end, and then one entry of each type.
 */
const typesScript = defineScript<string[]>(`
local entries = call('ZRANGEBYLEX', KEYS[1], ARGV[1], '+', 'LIMIT', '0', '${ENTRIES_PER_STEP}')
local answer, isSeen = { entries[${ENTRIES_PER_STEP}] or '' }, {}
for _, entry in ipairs(entries) do
  -- A type with an escape in it does not match, and is left to the client.
  local name = string.match(entry, '^[^ ]* %["([^"\\\\]*)"') or entry
  if not isSeen[name] then table.insert(answer, entry) end
  isSeen[name] = true
end
return answer`);

/** There is no index of types. So the server reads every entry of the time indexes, but no revision. */
export async function listTypes(connection: Connection, namespace: string): Promise<string[]> {
  const types = new Set<string | undefined>();
  for (let shard = 0; shard < SHARD_COUNT; shard++) {
    const keys = [indexKeysOf(namespace, shard).timeIndex];
    for (let bound = "-"; bound;) {
      const request = { shard, keys, args: [bound], needsReplicas: false };
      const [last, ...entries] = await typesScript(connection, request);
      for (const entry of entries) types.add(parseEntry(entry).type);
      bound = last ? `(${last}` : "";
    }
  }
  return [...types].filter((type) => type !== undefined); // a damaged entry has none
}
