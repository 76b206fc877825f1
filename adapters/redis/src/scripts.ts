import { batched } from "@revtrail/adapter-kit";
import { createHash } from "node:crypto";
import type { Client } from "./connection.js";
import { SHARD_COUNT, type RecordKeys } from "./layout.js";

/** One record's part in a batch: its keys, and the script's argument for it. */
export interface ScriptRequest {
  keys: RecordKeys;
  argument: string;
}

const BATCHES = {
  size: 32,
  concurrency: 4,
  weigh: ({ argument }: ScriptRequest) => argument.length,
};

/**
 * Returns a function that runs a Lua script. It sends the source only if the server lacks it.
 *
 * Scripts only slice and move text. Lua's JSON would turn [] into {} and round long numbers.
 */
export function defineScript<Result>(source: string) {
  const sha = createHash("sha1").update(source).digest("hex");
  return (client: Client, keys: string[], args: (string | number)[]) =>
    client.evalsha(sha, keys.length, ...keys, ...args).catch((error: Error) => {
      if (!error.message.startsWith("NOSCRIPT")) throw error;
      return client.eval(source, keys.length, ...keys, ...args);
    }) as Promise<Result>;
}

/** In a cluster a script may touch only one shard, so there each shard has its own batches. */
export function batchedScript<Request extends ScriptRequest, Result>(
  send: (requests: Request[]) => Promise<Result[]>,
  isCluster: boolean,
): (request: Request) => Promise<Result> {
  if (!isCluster) return batched<Request, Result>(send, BATCHES);
  const byShard = Array.from({ length: SHARD_COUNT }, () =>
    batched<Request, Result>(send, BATCHES),
  );
  return (request) => byShard[request.keys.shard]!(request);
}
