import type { StoredRevision } from "@revtrail/core";
import { expectSame, Violation } from "../assertions/expect-same.js";
import { expectScan } from "../assertions/scan.js";
import { expectStore, expectTrail, storeAll } from "../assertions/storage.js";
import { rulesFor, type StorageWith } from "../rule.js";
import {
  OTHER_POST,
  POST,
  post,
  revision,
  revisionsOf,
  rival,
  span,
} from "../samples/revisions.js";
import { settlesWithin, waitForAll } from "../waiting.js";

// These rules must allow two things. A storage may run `work` again, as MongoDB does after a
// conflict. And a storage with a single writer may block outside calls until the transaction ends.

/** How long a transaction waits for an outside call, which may be blocked until it ends. */
const OUTSIDE_WAIT_MS = 200;

/** Runs `work` in a transaction, then throws, and checks that `transaction` rejects with that. */
async function rollBack(
  storage: StorageWith<"transaction">,
  work: (options: unknown) => Promise<void>,
) {
  const deliberate = new Error("Roll back, please");
  let thrown: unknown = deliberate;
  const outcome = await storage
    .transaction(async (options) => {
      try {
        await work(options);
        thrown = deliberate;
      } catch (error) {
        thrown = error;
      }
      throw thrown;
    })
    .then(
      () => "it resolved",
      (error: unknown) => error,
    );
  // If `work` itself failed, report that error, whatever the storage did with it.
  if (thrown !== deliberate) throw thrown;
  if (outcome === deliberate) return;
  throw new Violation(
    `transaction(work), where work rejects\n  expected: the very same error\n  actual:   ${String(outcome)}`,
  );
}

const basicRules = rulesFor(["transaction"], {
  async "sees its own writes, commits them, and returns the result of `work`"(storage) {
    const stored = await revisionsOf(POST, [1, 2]);
    const result = await storage.transaction(async (options) => {
      await storeAll(storage, stored, options);
      await expectTrail(storage, POST, stored, options);
      return "done";
    });
    expectSame("transaction(work)", result, "done");
    await expectTrail(storage, POST, stored);
  },

  async "rolls back, rejects with the same error, and frees the numbers"(storage) {
    const committed = await storeAll(storage, await revisionsOf(POST, [1]));
    await rollBack(storage, async (options) => {
      await storeAll(storage, await revisionsOf(POST, [2, 3]), options);
      await storeAll(storage, await revisionsOf(OTHER_POST, [1]), options);
    });
    await expectTrail(storage, POST, committed);
    await expectTrail(storage, OTHER_POST, []);
    const next = await storeAll(storage, [await rival(POST, 2)]);
    await expectTrail(storage, POST, [...committed, ...next]);
  },

  async "carries on after a store is refused"(storage) {
    const stored = await revisionsOf(POST, [2, 3]);
    await storeAll(storage, stored.slice(0, 1));
    await storage.transaction(async (options) => {
      await expectStore(storage, await rival(POST, 2), false, options);
      await expectStore(storage, await rival(POST, 1), false, options);
      await storeAll(storage, stored.slice(1), options);
      await expectStore(storage, await rival(POST, 3), false, options);
    });
    await expectTrail(storage, POST, stored);
  },

  async "hides its writes from calls outside, and does not roll theirs back"(storage) {
    const theirs = await revisionsOf(OTHER_POST, [1]);
    let outside: Promise<unknown> | undefined;
    await rollBack(storage, async (options) => {
      await expectStore(storage, await revision(POST, 1), true, options);
      outside ??= waitForAll<unknown>([expectTrail(storage, POST, []), storeAll(storage, theirs)]);
      await settlesWithin(OUTSIDE_WAIT_MS, outside);
    });
    await outside;
    await expectTrail(storage, OTHER_POST, theirs);
  },

  async "commits or rolls back on its own, among many at once"(storage) {
    const commits = (id: number) => id % 2 === 0;
    await waitForAll(
      span(1, 12).map(async (id) => {
        const mine = await revisionsOf(post(id), [1, 2]);
        const work = async (options: unknown) => {
          await storeAll(storage, mine, options);
        };
        await (commits(id) ? storage.transaction(work) : rollBack(storage, work));
        await expectTrail(storage, post(id), commits(id) ? mine : []);
      }),
    );
  },

  async "does not deadlock with writers outside that want the same numbers"(storage) {
    const mine = await Promise.all([revision(POST, 1), revision(OTHER_POST, 1)]);
    const theirs = await Promise.all([rival(OTHER_POST, 1), rival(POST, 1)]);
    /** Returns a list of the revision if it was accepted, and an empty list if not. */
    const attempt = async (each: StoredRevision, options?: unknown) =>
      (await storage.store(each, options)) ? [each] : [];

    let outside: Promise<StoredRevision[][]> | undefined;
    const inside = await storage.transaction(async (options) => {
      const first = await attempt(mine[0], options);
      outside ??= waitForAll(theirs.map((each) => attempt(each)));
      await settlesWithin(OUTSIDE_WAIT_MS / 10, outside);
      await expectStore(storage, await rival(POST, 1, 1), false, options);
      return [first, await attempt(mine[1], options)];
    });

    const accepted = [...inside, ...((await outside) ?? [])].flat();
    for (const key of [POST, OTHER_POST]) {
      const winners = accepted.filter(({ id }) => id === key.id);
      expectSame(`Stores of number 1 of "${key.id}" accepted`, winners.length, 1);
      await expectTrail(storage, key, winners);
    }
  },
});

export const transactionRules = [
  ...basicRules,

  ...rulesFor(["transaction", "remove"], {
    async "a removal is rolled back with the rest"(storage) {
      const stored = await storeAll(storage, await revisionsOf(POST, [1, 2]));
      await rollBack(storage, async (options) => {
        await storage.remove(POST, { before: 2 }, options);
        await expectTrail(storage, POST, stored.slice(1), options);
      });
      await expectTrail(storage, POST, stored);
    },
  }),

  ...rulesFor(["transaction", "rewrite"], {
    async "a rewrite is rolled back with the rest"(storage) {
      const stored = await storeAll(storage, await revisionsOf(POST, [1]));
      await rollBack(storage, (options) => storage.rewrite(POST, 1, '{"title":"Gone"}', options));
      await expectTrail(storage, POST, stored);
    },
  }),

  ...rulesFor(["transaction", "scan"], {
    async "a scan inside sees the writes, and one after a rollback does not"(storage) {
      await rollBack(storage, async (options) => {
        const stored = await storeAll(storage, await revisionsOf(POST, [1, 2]), options);
        await expectScan(storage, { hints: {}, stored, options });
      });
      await expectScan(storage, { hints: {}, stored: [] });
    },
  }),
];
