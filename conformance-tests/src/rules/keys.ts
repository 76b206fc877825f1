import type { Key, Storage } from "@revtrail/core";
import { expectList, expectTrail, keyOf, storeAll } from "../assertions/storage.js";
import { rules } from "../rule.js";
import {
  COLLIDING_KEYS,
  keysFrom,
  longNames,
  LOOKALIKE_NAMES,
  SYNTAX_NAMES,
} from "../samples/names.js";
import { firstRevisions, POST, revisionsOf, rival } from "../samples/revisions.js";
import { waitForAll } from "../waiting.js";

/** Checks that the storage keeps a separate record for each key. */
async function expectSeparateRecords(storage: Storage, keys: Key[]) {
  const stored = await storeAll(storage, await firstRevisions(keys));
  await waitForAll(stored.map((each) => expectTrail(storage, keyOf(each), [each])));
  // Many adapters have separate, batched code for reading the newest revision.
  await waitForAll(
    stored.map((each) => expectList(storage, keyOf(each), { order: "newest", limit: 1 }, [each])),
  );
}

export const keyRules = rules("keys", {
  async "stay distinct even if type and id would join to the same text"(storage) {
    await expectSeparateRecords(storage, COLLIDING_KEYS);
  },

  async "stay distinct if they differ in case, spaces, accents, Unicode form or leading zeros"(
    storage,
  ) {
    await expectSeparateRecords(storage, keysFrom(LOOKALIKE_NAMES));
  },

  async "are never read as patterns, paths or code"(storage) {
    await expectSeparateRecords(storage, keysFrom(SYNTAX_NAMES));
  },

  async "may have 512 bytes in each part, and all of them count"(storage) {
    const keys = longNames("type").flatMap((type) => longNames("id").map((id) => ({ type, id })));
    await expectSeparateRecords(storage, keys);
  },

  async "may carry other properties, in any order, which are ignored"(storage) {
    const stored = await storeAll(storage, await revisionsOf(POST, [1, 2]));
    await expectTrail(storage, { id: POST.id, type: POST.type }, stored);
    await expectTrail(storage, await rival(POST, 7), stored);
  },
});
