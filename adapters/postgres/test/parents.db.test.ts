import { createHistory, verify } from "revtrail";
import { postgresSchema } from "revtrail/postgres";
import { describe, expect, test } from "vitest";
import { upTo } from "../../../tests/support/run.js";
import { servers } from "../../../tests/support/servers.js";
import { freshNamespace } from "../../../tests/support/setups.js";
import { open, poolOf, sessionOf, type, untilBlockedBy, watchStatements } from "./support.js";

const SERIALIZABLE = { options: "-c default_transaction_isolation=serializable" };

/** Core locks a record before it writes. Without that, only the insert itself can notice a race. */
const withoutRecordLocks = (storage) =>
  createHistory({ storage: { ...storage, lockRecord: undefined } });

const revisionOf = ({ storage }, id, number) => storage.get({ type, id: String(id) }, number);

describe.skipIf(!servers.postgres)("a write on a guessed parent", () => {
  test("is one prepared statement if the guess is right, and two if it is wrong", async () => {
    const pool = poolOf();
    const statements = watchStatements(pool);
    const { namespace, store, trail } = open({ pool });
    await store(1);
    statements.length = 0;
    await store(2);
    expect(statements).toMatchObject([{ name: expect.any(String) }]);

    await open({ namespace }).store(3);
    statements.length = 0;
    await store(4);
    expect(statements).toHaveLength(2);
    expect(await trail()).toEqual([1, 2, 3, 4]);
  });

  test("shares one statement with the record's next revisions, if they are sent with it", async () => {
    const first = open();
    for (const value of upTo(30)) await first.store(value);
    const chain = await first.storage.list({ type, id: "1" }, { order: "oldest" });

    const pool = poolOf();
    const statements = watchStatements(pool);
    const { storage, trail } = open({ pool, batch: true });
    await trail();
    statements.length = 0;
    await Promise.all(chain.map((revision) => storage.storeOnParent(revision)));
    expect(statements).toHaveLength(1);
    expect(await trail()).toEqual(upTo(30));
  });

  test("gets a large newest revision also when it is refused in a batch", async () => {
    const { namespace, store, trail } = open({ batch: true });
    await Promise.all(upTo(3).map((id) => store(1, id)));
    const large = "x".repeat(200_000);
    await open({ namespace }).store(large, 2);
    const results = await Promise.all(upTo(3).map((id) => store(large, id)));
    expect(results.map(({ changed }) => changed)).toEqual([true, false, true]);
    expect(await trail(2)).toEqual([1, large]);
  });

  test("needs only SELECT and INSERT on an append-only, partitioned table", async () => {
    const options = { namespace: freshNamespace(), appendOnly: true, partitions: 2 };
    const role = freshNamespace();
    await sessionOf(`${postgresSchema(options)}
      CREATE ROLE ${role}; GRANT SELECT, INSERT ON ${options.namespace} TO ${role}`);
    const pool = poolOf({ options: `-c role=${role}` });
    const { history, store, trail } = open({ ...options, pool, setup: false });
    await store(1);
    await store(2);
    await history.transaction(() => store(3));
    expect(await trail()).toEqual([1, 2, 3]);
  });

  test.each(["DELETE FROM %; ROLLBACK", "SELECT FROM % FOR KEY SHARE"])(
    "continues a trail after %s",
    async (sql) => {
      const { namespace, store, trail } = open();
      await store(1);
      await sessionOf(`BEGIN; ${sql.replace("%", namespace)}`);
      await store(2);
      expect(await trail()).toEqual([1, 2]);
    },
  );

  test("continues large trails in a batch after their parents were locked", async () => {
    const { namespace, storage, trail } = open({ batch: true });
    const large = "x".repeat(200_000);
    const source = open();
    for (const value of [large, "next"])
      await Promise.all([1, 2].map((id) => source.store(value, id)));
    await Promise.all([1, 2].map(async (id) => storage.store(await revisionOf(source, id, 1))));
    await sessionOf(`BEGIN; SELECT FROM ${namespace} FOR KEY SHARE`);

    const revisions = await Promise.all([1, 2].map((id) => revisionOf(source, id, 2)));
    const outcomes = await Promise.all(revisions.map((each) => storage.storeOnParent(each)));
    expect(outcomes).toEqual([{ stored: true }, { stored: true }]);
    expect(await trail(2)).toEqual([large, "next"]);
  });
});

describe.skipIf(!servers.postgres)("a write that waits for an erasure", () => {
  describe.each([
    { anew: [], name: "the record is gone" },
    { anew: ["other"], name: "another trail has the parent's number" },
  ])("when $name", ({ anew }) => {
    /** The eraser stands for another process, so the writer still guesses the erased parent. */
    async function expectNoOrphan({ namespace, history, store, trail }, write) {
      await store("erased");
      const client = await sessionOf("BEGIN");
      const eraser = open({ namespace }).joining(client);
      await eraser.of(type, 1).erase();
      for (const n of anew) await eraser.store({ id: 1, n }, { type });

      const writing = write();
      await untilBlockedBy(client);
      await client.query("COMMIT");
      expect((await writing).revision.number).toBe(anew.length + 1);
      expect(await trail()).toEqual([...anew, "late"]);
      expect(await verify(history)).toMatchObject({ ok: true });
    }

    test.each([{}, SERIALIZABLE])("starts from what is left, on a pool with %j", (config) => {
      const app = open({ pool: poolOf(config) });
      return expectNoOrphan(app, () => app.store("late"));
    });

    test("starts from what is left, in a transaction", async () => {
      const app = open();
      const client = await sessionOf("BEGIN");
      const history = withoutRecordLocks(app.storage);
      const store = (n) => history.store({ id: 1, n }, { type });
      await expectNoOrphan({ ...app, store }, () =>
        history
          .run({ storageOptions: { client } }, () => store("late"))
          .finally(() => client.query("COMMIT")),
      );
    });
  });
});

describe.skipIf(!servers.postgres)("an erasure", () => {
  test.each([{}, SERIALIZABLE])(
    "waits for a revision that is not yet committed, on a pool with %j",
    async (config) => {
      const { history, storage, store, trail } = open({ pool: poolOf(config) });
      await store(1);
      const client = await sessionOf("BEGIN");
      await withoutRecordLocks(storage)
        .using({ storageOptions: { client } })
        .store({ id: 1, n: 2 }, { type });
      const erasing = history.of(type, 1).erase();
      await untilBlockedBy(client);
      await client.query("COMMIT");
      expect(await erasing).toBe(2);
      expect(await trail()).toEqual([]);
    },
  );

  test("fails with CONFLICT if its REPEATABLE READ snapshot misses a revision", async () => {
    const id = "it's $$ \\ é";
    const { store, trail, joining } = open();
    await store(1, id);
    const client = await sessionOf("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    const record = joining(client).of(type, id);
    await store(2, id);
    await expect(record.erase()).rejects.toMatchObject({ code: "CONFLICT" });

    await client.query("ROLLBACK; BEGIN ISOLATION LEVEL REPEATABLE READ");
    expect(await record.erase()).toBe(2);
    await client.query("COMMIT");
    expect(await trail(id)).toEqual([]);
  });

  test("leaves no orphan among busy writers", async () => {
    const { namespace, history } = open();
    let isErasing = true;
    const writers = upTo(3).map(async (writer) => {
      const { store } = open({ namespace, batch: true });
      for (let n = 0; isErasing; n++) await Promise.all([store([writer, n]), store(n, 1 + writer)]);
    });
    const firstNumbers = new Set();
    for (let round = 0; round < 30; round++) {
      await history.of(type, 1).erase();
      firstNumbers.add((await history.of(type, 1).oldest())?.number ?? 1);
    }
    isErasing = false;
    await Promise.all(writers);
    expect([...firstNumbers]).toEqual([1]);
  });
});
