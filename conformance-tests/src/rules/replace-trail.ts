import type { Key, StoredRevision } from "@revtrail/core";
import { expectSame } from "../assertions/expect-same.js";
import { expectHints } from "../assertions/scan.js";
import { expectTrail, storeAll } from "../assertions/storage.js";
import { rulesFor } from "../rule.js";
import {
  cidPrefixOf,
  OTHER_POST,
  POST,
  post,
  revision,
  revisionsOf,
  rival,
  span,
} from "../samples/revisions.js";
import { waitForAll } from "../waiting.js";

/** Another chain with these numbers. */
async function replacements(key: Key, numbers: number[]): Promise<StoredRevision[]> {
  const revisions = await Promise.all(numbers.map((number) => rival(key, number)));
  return revisions.map((each, index) => ({
    ...each,
    parent: revisions[index - 1]?.cid ?? each.parent,
  }));
}

export const replaceTrailRules = [
  ...rulesFor(["replaceTrail"], {
    async "replaces all of one record's revisions, and no others"(storage) {
      const old = await storeAll(storage, await revisionsOf(POST, [2, 3]));
      const others = await storeAll(storage, await revisionsOf(OTHER_POST, [1, 2, 3]));
      const revisions = await replacements(POST, [2, 3, 4]);
      expectSame("replaceTrail", await storage.replaceTrail(revisions, old[1]!.cid), true);
      await expectTrail(storage, POST, revisions);
      await expectTrail(storage, OTHER_POST, others);
    },

    async "refuses if the trail has another start or end"(storage) {
      const old = await storeAll(storage, await revisionsOf(POST, [2, 3]));
      const cases = {
        "a newer revision": [await replacements(POST, [2, 3]), old[0]!.cid],
        "a pruned start": [await replacements(POST, [1, 2, 3, 4]), old[1]!.cid],
        "an older revision": [await replacements(POST, [3, 4]), old[1]!.cid],
        "no revisions": [await replacements(OTHER_POST, [2, 3, 4]), old[1]!.cid],
      } as const;
      for (const [name, [revisions, cid]] of Object.entries(cases)) {
        expectSame(`replaceTrail, with ${name}`, await storage.replaceTrail(revisions, cid), false);
      }
      await expectTrail(storage, POST, old);
      await expectTrail(storage, OTHER_POST, []);
    },

    async "of it and a racing store, exactly one wins"(storage) {
      for (const key of span(1, 8).map(post)) {
        const old = await storeAll(storage, await revisionsOf(key, [1]));
        const revisions = await replacements(key, [1, 2]);
        const next = await revision(key, 2);
        const calls = [storage.replaceTrail(revisions, old[0]!.cid), storage.store(next)];
        await waitForAll(calls);
        const [isReplaced, isStored] = await Promise.all(calls);
        expectSame("The answer of store, beside that of replaceTrail", isStored, !isReplaced);
        await expectTrail(storage, key, isReplaced ? revisions : [...old, next]);
      }
    },
  }),

  ...rulesFor(["replaceTrail", "scan"], {
    async "a scan finds the new revisions, and none of the old"(storage) {
      const old = await storeAll(storage, await revisionsOf(POST, [1, 2]));
      const revisions = await replacements(POST, [1, 2, 3]);
      await storage.replaceTrail(revisions, old[1]!.cid);
      const byCid = [...old, ...revisions].map((each) => ({ cidPrefix: cidPrefixOf(each) }));
      await expectHints(storage, revisions, [{}, { actor: revisions[0]!.actor }, ...byCid]);
    },
  }),
];
