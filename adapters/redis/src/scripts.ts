import { batched } from "@revtrail/adapter-kit";
import { createHash } from "node:crypto";
import type { Connection } from "./connection.js";
import { SHARD_COUNT, type RecordKeys } from "./layout.js";
import { replyCode } from "./router.js";

/**
 * Redis serves no one else while a script runs, and Lua is slow with long texts. So a script leaves
 * the rest of its work to another call once it has read this much.
 */
export const SCRIPT_BYTES = 2 * 1024 * 1024;

/** One record's part in a batch: its keys, and the script's argument for it. */
export interface ScriptRequest {
  keys: RecordKeys;
  argument: string;
}

export interface ScriptCall {
  shard: number;
  keys: string[];
  args: (string | number)[];
  /** With `waitForReplicas`, wait until replicas have all that the script has written or seen. */
  needsReplicas: boolean;
}

const BATCHES = {
  size: 32,
  concurrency: 4,
  weigh: ({ argument }: ScriptRequest) => argument.length,
};

/**
 * Defines the Lua functions that every script has.
 *
 * `call` is `redis.call`, but its error is plain text that starts with a code, in every version of
 * Redis, and it names a missing right. `try` runs one record's part of a batch, and returns `nil`
 * and the error if that fails. READONLY fails the whole script, so that the client can reconnect.
 * `ignoreMemoryLimit` uses the rule that Redis lets a script finish once it has tried a removal.
 */
const PRELUDE = `
local function call(command, ...)
  local reply = redis.pcall(command, ...)
  if type(reply) ~= 'table' or not reply.err then return reply end
  if string.find(reply.err, "can't run this command", 1, true) or string.find(reply.err, 'no permissions to run', 1, true) then
    error('NOPERM the user lacks the ACL right +' .. string.lower(command), 0)
  end
  error(string.match(reply.err, 'READONLY .*') or reply.err, 0)
end
local function try(...)
  local ok, result = pcall(...)
  if ok then return result end
  if string.find(result, '^READONLY') then error(result, 0) end
  return nil, result
end
local function ignoreMemoryLimit(key)
  call('ZREM', key, '')
end`;

/**
 * WAIT covers the replication stream only up to its connection's last write. A refusal or a read
 * writes nothing, although its answer may rest on a write that no replica has. So this adds a member
 * and removes it again. It passes over a key that is not a sorted set.
 */
const MARK_STREAM = `
for _, key in ipairs(KEYS) do
  local _, problem = try(ignoreMemoryLimit, key)
  if not problem then
    call('ZADD', key, '0', '')
    call('ZREM', key, '')
    break
  end
  if not string.find(problem, 'WRONGTYPE', 1, true) then error(problem, 0) end
end`;

function compile(body: string, epilogue: string) {
  const source = `${PRELUDE}
local function main() ${body} end
local ok, result = pcall(function() local result = main() ${epilogue} return result end)
if ok then return result end
return { err = result }`;
  return { source, sha: createHash("sha1").update(source).digest("hex") };
}

/**
 * Returns a function that runs a Lua script. It sends the source only if the server lacks it.
 *
 * Scripts only slice and move text. Lua's JSON would turn [] into {} and round long numbers.
 */
export function defineScript<Result>(body: string) {
  const plain = compile(body, "");
  const marking = compile(body, MARK_STREAM);

  return async (connection: Connection, { shard, keys, args, needsReplicas }: ScriptCall) => {
    const { source, sha } = needsReplicas && connection.waitsForReplicas ? marking : plain;
    const run = (command: "evalsha" | "eval", script: string) =>
      connection.run({
        shard,
        needsReplicas,
        // As one array, because a trail may have more members than a call can have arguments.
        send: (client) =>
          client[command](script, keys.length, [...keys, ...args] as never) as Promise<Result>,
      });
    try {
      return await run("evalsha", sha);
    } catch (error) {
      if (replyCode((error as Error).cause) !== "NOSCRIPT") throw error;
      return run("eval", source);
    }
  };
}

/**
 * In a cluster a script may touch only one shard, so there each shard has its own batches. A server
 * shows that it is in a cluster by refusing the first batch that has several shards.
 */
export function batchedScript<Request extends ScriptRequest, Result>(
  connection: Connection,
  send: (requests: Request[]) => Promise<Result[]>,
): (request: Request) => Promise<Result> {
  const createBatches = () => batched<Request, Result>(send, BATCHES);
  const sendTogether = createBatches();
  const byShard = new Array<typeof sendTogether | undefined>(SHARD_COUNT);
  const sendByShard = (request: Request) =>
    (byShard[request.keys.shard] ??= createBatches())(request);
  let { isCluster } = connection;

  return (request) => {
    if (isCluster) return sendByShard(request);
    return sendTogether(request).catch((error: Error) => {
      if (replyCode(error.cause) !== "CROSSSLOT") throw error;
      isCluster = true;
      return sendByShard(request);
    });
  };
}
