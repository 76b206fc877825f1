import { expectSame } from "../assertions/expect-same.js";
import { expectTrail, storeAll } from "../assertions/storage.js";
import { guaranteed, rulesFor } from "../rule.js";
import { OTHER_POST, POST, revision, revisionsOf, rival, span } from "../samples/revisions.js";
import { settlesWithin, waitForAll } from "../waiting.js";

/** How long a transaction waits for another one, which may be blocked until the first ends. */
const BLOCKED_WAIT_MS = 200;

const removeRules = rulesFor(["remove"], {
  async "with `cid`, removes only if the revision numbered `before` has that cid"(storage) {
    const stored = await storeAll(storage, await revisionsOf(POST, [1, 2, 3]));
    const { cid } = stored[1]!;
    const mismatches = [
      { before: 2, cid: (await rival(POST, 2)).cid },
      { before: 3, cid },
      { before: 4, cid },
    ];
    for (const range of mismatches) {
      expectSame(`remove(${JSON.stringify(range)})`, await storage.remove(POST, range), 0);
      await expectTrail(storage, POST, stored);
    }
    expectSame("remove with the right cid", await storage.remove(POST, { before: 2, cid }), 1);
    await expectTrail(storage, POST, stored.slice(1));
  },

  async "with `cid`, spares a trail that is erased and written again during the call"(storage) {
    for (const round of span(1, 10)) {
      const key = { type: "Post", id: String(round) };
      const [, kept] = await storeAll(storage, await revisionsOf(key, [1, 2]));
      const first = await rival(key, 1);
      const startAgain = async () => {
        await storage.remove(key, {});
        await storeAll(storage, [first]);
      };
      await waitForAll<unknown>([storage.remove(key, { before: 2, cid: kept!.cid }), startAgain()]);
      await expectTrail(storage, key, [first]);
    }
  },
});

const rewriteRules = rulesFor(["rewrite"], {
  async "with `expectedCid`, rewrites only a revision that has that cid"(storage) {
    const stored = await revision(POST, 1);
    await storeAll(storage, [stored]);
    const data = '{"title":"Rewritten"}';
    await storage.rewrite({ ...POST, expectedCid: (await rival(POST, 1)).cid }, 1, data);
    await expectTrail(storage, POST, [stored]);
    await storage.rewrite({ ...POST, expectedCid: stored.cid }, 1, data);
    await expectTrail(storage, POST, [{ ...stored, data }]);
  },
});

// These call `store` themselves, because `storeAll` passes copies. They use revision 2, which a
// wrapper such as `compact` stores in another form.
const resendRules = rulesFor(["mayHaveResent"], {
  async "is true for a revision that is refused because of its own first try"(storage) {
    await storeAll(storage, await revisionsOf(POST, [1]));
    const mine = await revision(POST, 2);
    expectSame("The first store(revision)", await storage.store(mine), true);
    expectSame("The second store(revision)", await storage.store(mine), false);
    expectSame("mayHaveResent(revision)", storage.mayHaveResent(mine), true);
  },

  async "is false when another writer has stored an identical revision"(storage) {
    await storeAll(storage, await revisionsOf(POST, [1, 2]));
    const mine = await revision(POST, 2);
    for (const attempt of ["first", "second"]) {
      expectSame(`The ${attempt} store(revision)`, await storage.store(mine), false);
      expectSame(`mayHaveResent after the ${attempt} store`, storage.mayHaveResent(mine), false);
    }
  },
});

const lockRules = rulesFor(["transaction", "lockRecord"], {
  // A storage may make the second transaction wait, or show each a snapshot. Both pass.
  async "a locked record does not change until the transaction ends"(storage) {
    await storeAll(storage, await revisionsOf(POST, [1]));
    const second = await revision(POST, 2);
    let writer: Promise<unknown> | undefined;
    await storage.transaction(async (options) => {
      await storage.lockRecord(POST, options);
      const before = await storage.list(POST, { order: "oldest" }, options);
      writer ??= storage.transaction(async (otherOptions) => {
        await storage.lockRecord(POST, otherOptions);
        await storeAll(storage, [second], otherOptions);
      });
      await settlesWithin(BLOCKED_WAIT_MS, writer);
      await expectTrail(storage, POST, before, options);
    });
    await writer;
  },

  async "a lock can be taken twice, and ends with its transaction"(storage) {
    await storage.lockRecord(POST);
    for (const number of [1, 2]) {
      const next = await revisionsOf(POST, [number]);
      await storage.transaction(async (options) => {
        await waitForAll([POST, OTHER_POST, POST].map((key) => storage.lockRecord(key, options)));
        await storage.lockRecord(POST, options);
        await storeAll(storage, next, options);
      });
    }
  },
});

const noteRules = rulesFor(["transaction", "noteOptions"], {
  async "leaves the options as they are, and they still join the transaction"(storage) {
    const stored = await revisionsOf(POST, [1]);
    await storage.transaction(async (options) => {
      const names = Object.keys(Object(options) as object);
      storage.noteOptions(options);
      expectSame("The properties of the options", Object.keys(Object(options) as object), names);
      await storeAll(storage, stored, options);
    });
    await expectTrail(storage, POST, stored);
  },
});

export const guaranteeRules = [
  ...guaranteed("cid", [...removeRules, ...rewriteRules]),
  ...guaranteed("resends", resendRules),
  ...guaranteed("locks", [...lockRules, ...noteRules]),
];
