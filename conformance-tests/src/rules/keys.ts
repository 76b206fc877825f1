import type { Key, Storage } from "@revtrail/core";
import { JOINED_KEYS, keysFrom, longNames, LOOKALIKES, SYNTAX } from "../awkward.js";
import { expectList, expectTrail, fill, keyOf } from "../probes.js";
import { rules } from "../rule.js";
import { POST, revision, rival, trail } from "../samples.js";
import { together } from "../waiting.js";

async function expectApart(storage: Storage, keys: Key[]) {
  const stored = await fill(storage, await Promise.all(keys.map((key) => revision(key, 1))));
  await together(stored.map((only) => expectTrail(storage, keyOf(only), [only])));
  // Reads of the newest revision often take a path of their own, in batches.
  await together(
    stored.map((only) => expectList(storage, keyOf(only), { order: "newest", limit: 1 }, [only])),
  );
}

export const keyRules = rules("keys", {
  async "stay apart wherever the type ends and the id begins"(storage) {
    await expectApart(storage, JOINED_KEYS);
  },

  async "stay apart by case, spaces, accents, Unicode form and leading zeros"(storage) {
    await expectApart(storage, keysFrom(LOOKALIKES));
  },

  async "are never read as patterns, paths or code"(storage) {
    await expectApart(storage, keysFrom(SYNTAX));
  },

  async "may have 512 bytes in each part, and all of them count"(storage) {
    const keys = longNames("type").flatMap((type) => longNames("id").map((id) => ({ type, id })));
    await expectApart(storage, keys);
  },

  async "may carry other properties, in any order, which are ignored"(storage) {
    const stored = await fill(storage, await trail(POST, [1, 2]));
    await expectTrail(storage, { id: POST.id, type: POST.type }, stored);
    await expectTrail(storage, await rival(POST, 7), stored);
  },
});
