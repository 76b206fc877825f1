import { storageError, type ResendTracker } from "@revtrail/adapter-kit";
import type { Key, StoredRevision, StoreOutcome } from "@revtrail/core";
import type { Connection } from "./connection.js";
import { fromMember, identityText, keysOf, scoresBelow, toMember } from "./layout.js";
import { MISSING, TOO_LARGE, type Reader } from "./read.js";
import { batchedScript, type ScriptRequest } from "./scripts.js";
import {
  ANY_PARENT,
  NO_PARENT,
  removeScript,
  replaceScript,
  rewriteScript,
  storeScript,
} from "./write-scripts.js";

interface WriterOptions {
  namespace: string;
  reader: Reader;
  resends: ResendTracker;
}

interface StoreRequest extends ScriptRequest {
  revision: StoredRevision;
  /** `ANY_PARENT`, `NO_PARENT`, or the `identityText` that the newest revision must have. */
  parent: string;
}

/** Changes one record's revisions. Inserts are batched. */
export function createWriter(
  connection: Connection,
  { namespace, reader, resends }: WriterOptions,
) {
  const storeInBatch = batchedScript(connection, async (requests: StoreRequest[]) => {
    const mayHaveResent = connection.watchResends();
    const replies = await storeScript(connection, {
      shard: requests[0]!.keys.shard,
      keys: requests.flatMap(({ keys }) => [keys.trail, keys.timeIndex, keys.cidIndex]),
      args: requests.flatMap(({ parent, argument }) => [parent, argument]),
      needsReplicas: true,
    });
    if (mayHaveResent()) for (const { revision } of requests) resends.markResent(revision);
    return replies;
  });

  async function insert(revision: StoredRevision, parent: string) {
    const keys = keysOf(namespace, revision);
    const request = { keys, argument: toMember(revision), revision, parent };
    while (true) {
      const reply = await storeInBatch(request);
      if (reply[0] === "failed") throw storageError("Redis", new Error(reply[1]));
      if (reply[0] !== "deferred") return reply;
    }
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

    /**
     * The step that removes the newest revision is the last. Until then a writer continues the old
     * trail, and a later step removes that too. From then on, its parent is refused.
     */
    async remove(key: Key, { before, cid }: { before?: number; cid?: string }): Promise<number> {
      const { shard, trail, timeIndex, cidIndex } = keysOf(namespace, key);
      const keys = [trail, timeIndex, cidIndex];
      const args = [scoresBelow(before), before ?? 0, cid ?? ""];
      let total = 0;
      while (true) {
        const [status, count] = await removeScript(connection, {
          shard,
          keys,
          args,
          needsReplicas: true,
        });
        total += Number(count); // a client with `stringNumbers` returns text
        if (status === "done") return total;
      }
    },

    async replaceTrail(revisions: StoredRevision[], newestCid: string): Promise<boolean> {
      const first = revisions[0]!;
      const { shard, trail, timeIndex, cidIndex } = keysOf(namespace, first);
      const keys = [trail, timeIndex, cidIndex];
      const args = [newestCid, first.number, ...revisions.map(toMember)];
      const answer = await replaceScript(connection, { shard, keys, args, needsReplicas: true });
      return answer === "replaced";
    },

    async rewrite(
      key: Key & { expectedCid?: string },
      number: number,
      data: string,
    ): Promise<void> {
      const { shard, trail } = keysOf(namespace, key);
      const args = [number, data, key.expectedCid ?? ""];
      await rewriteScript(connection, { shard, keys: [trail], args, needsReplicas: true });
    },
  };
}
