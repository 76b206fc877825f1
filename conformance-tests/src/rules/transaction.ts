import type { StoredRevision } from "@revtrail/core";
import { expectSame, Violation } from "../expect.js";
import { expectStore, expectTrail, fill } from "../probes.js";
import { rulesFor, type With } from "../rule.js";
import { OTHER_POST, POST, post, revision, rival, span, trail } from "../samples.js";
import { expectScan } from "../scan-probes.js";
import { settlesWithin, together } from "../waiting.js";

// Two freedoms shape these rules. A storage may run `work` again, as MongoDB does after a conflict.
// It may also make calls from outside wait until the transaction ends, as a single-writer one does.

/** How long a transaction stays open for a call from outside, which may be waiting for it. */
const GRACE_MILLISECONDS = 200;

/** Runs `work` in a transaction that then fails, and checks that the same error comes out. */
async function rollBack(storage: With<"transaction">, work: (options: unknown) => Promise<void>) {
  const thrown = new Error("Roll back, please");
  let failure: unknown = thrown;
  const outcome = await storage
    .transaction(async (options) => {
      failure = await work(options).then(
        () => thrown,
        (error: unknown) => error,
      );
      throw failure;
    })
    .then(
      () => "it resolved",
      (error: unknown) => error,
    );
  if (failure !== thrown) throw failure;
  if (outcome === thrown) return;
  throw new Violation(
    `transaction(work), where work rejects\n  expected: the very same error\n  actual:   ${String(outcome)}`,
  );
}

const basicRules = rulesFor(["transaction"], {
  async "sees its own writes, commits them, and gives what work gave"(storage) {
    const stored = await trail(POST, [1, 2]);
    const result = await storage.transaction(async (options) => {
      await fill(storage, stored, options);
      await expectTrail(storage, POST, stored, options);
      return "done";
    });
    expectSame("transaction(work)", result, "done");
    await expectTrail(storage, POST, stored);
  },

  async "rolls back, rejects with the same error, and frees the numbers"(storage) {
    const committed = await fill(storage, await trail(POST, [1]));
    await rollBack(storage, async (options) => {
      await fill(storage, await trail(POST, [2, 3]), options);
      await fill(storage, await trail(OTHER_POST, [1]), options);
    });
    await expectTrail(storage, POST, committed);
    await expectTrail(storage, OTHER_POST, []);
    const next = await fill(storage, [await rival(POST, 2)]);
    await expectTrail(storage, POST, [...committed, ...next]);
  },

  async "carries on after a store is refused"(storage) {
    const stored = await trail(POST, [2, 3]);
    await fill(storage, stored.slice(0, 1));
    await storage.transaction(async (options) => {
      await expectStore(storage, await rival(POST, 2), false, options);
      await expectStore(storage, await rival(POST, 1), false, options);
      await fill(storage, stored.slice(1), options);
      await expectStore(storage, await rival(POST, 3), false, options);
    });
    await expectTrail(storage, POST, stored);
  },

  async "hides its writes from calls outside, and does not roll theirs back"(storage) {
    const theirs = await trail(OTHER_POST, [1]);
    let outside: Promise<unknown> | undefined;
    await rollBack(storage, async (options) => {
      await expectStore(storage, await revision(POST, 1), true, options);
      outside ??= together<unknown>([expectTrail(storage, POST, []), fill(storage, theirs)]);
      await settlesWithin(GRACE_MILLISECONDS, outside);
    });
    await outside;
    await expectTrail(storage, OTHER_POST, theirs);
  },

  async "commits or rolls back on its own, among many at once"(storage) {
    const commits = (id: number) => id % 2 === 0;
    await together(
      span(1, 12).map(async (id) => {
        const mine = await trail(post(id), [1, 2]);
        const work = async (options: unknown) => void (await fill(storage, mine, options));
        await (commits(id) ? storage.transaction(work) : rollBack(storage, work));
        await expectTrail(storage, post(id), commits(id) ? mine : []);
      }),
    );
  },

  async "does not deadlock with writers outside that want the same numbers"(storage) {
    const mine = await Promise.all([revision(POST, 1), revision(OTHER_POST, 1)]);
    const theirs = await Promise.all([rival(OTHER_POST, 1), rival(POST, 1)]);
    const attempt = async (each: StoredRevision, options?: unknown) =>
      (await storage.store(each, options)) ? [each] : [];

    let outside: Promise<StoredRevision[][]> | undefined;
    const inside = await storage.transaction(async (options) => {
      const first = await attempt(mine[0], options);
      outside ??= together(theirs.map((each) => attempt(each)));
      await settlesWithin(GRACE_MILLISECONDS / 10, outside);
      await expectStore(storage, await rival(POST, 1, 1), false, options);
      return [first, await attempt(mine[1], options)];
    });

    const accepted = [...inside, ...((await outside) ?? [])].flat();
    for (const key of [POST, OTHER_POST]) {
      const winners = accepted.filter(({ id }) => id === key.id);
      expectSame(`Writers told that number 1 of "${key.id}" is theirs`, winners.length, 1);
      await expectTrail(storage, key, winners);
    }
  },
});

export const transactionRules = [
  ...basicRules,

  ...rulesFor(["transaction", "remove"], {
    async "a removal is rolled back with the rest"(storage) {
      const stored = await fill(storage, await trail(POST, [1, 2]));
      await rollBack(storage, async (options) => {
        await storage.remove(POST, { before: 2 }, options);
        await expectTrail(storage, POST, stored.slice(1), options);
      });
      await expectTrail(storage, POST, stored);
    },
  }),

  ...rulesFor(["transaction", "rewrite"], {
    async "a rewrite is rolled back with the rest"(storage) {
      const stored = await fill(storage, await trail(POST, [1]));
      await rollBack(storage, (options) => storage.rewrite(POST, 1, '{"title":"Gone"}', options));
      await expectTrail(storage, POST, stored);
    },
  }),

  ...rulesFor(["transaction", "scan"], {
    async "a scan inside sees the writes, and one after a rollback does not"(storage) {
      await rollBack(storage, async (options) => {
        const stored = await fill(storage, await trail(POST, [1, 2]), options);
        await expectScan(storage, { hints: {}, stored, options });
      });
      await expectScan(storage, { hints: {}, stored: [] });
    },
  }),
];
