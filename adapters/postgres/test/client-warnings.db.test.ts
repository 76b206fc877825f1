import pg from "pg";
import { createHistory } from "revtrail";
import { postgresStorage } from "revtrail/postgres";
import { describe, expect, onTestFinished, test } from "vitest";
import { signal } from "../../../tests/support/run.js";
import { servers } from "../../../tests/support/servers.js";
import { freshNamespace } from "../../../tests/support/setups.js";
import { watchWarnings } from "../../../tests/support/warnings.js";

const type = "Post";

/** The pool has one client, so every request gets the same. */
async function app({ compact } = {}) {
  const warnings = watchWarnings();
  const pool = new pg.Pool({ connectionString: servers.postgres, max: 1 });
  onTestFinished(() => pool.end());
  const storage = postgresStorage({ pool, namespace: freshNamespace() });
  const history = createHistory({ storage, compact });
  await history.store({ id: 1, n: 0 }, { type });
  let n = 0;
  return {
    pool,
    history,
    joining: (client) => history.using({ storageOptions: { client } }),
    save: (view) => view.store({ id: 1, n: ++n }, { type }),
    codes: () => warnings.map(({ code }) => code),

    /** Runs `work` on the pool's client, in a transaction that the app opens and commits. */
    async request(work) {
      const client = await pool.connect();
      try {
        await client.query("BEGIN");
        const result = await work(client);
        await client.query("COMMIT");
        return result;
      } finally {
        client.release();
      }
    },
  };
}

async function dedicatedClient() {
  const client = new pg.Client(servers.postgres);
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

const onlyQuery = (client) => ({ query: (text, values) => client.query(text, values) });

describe.skipIf(!servers.postgres)("a write is stored, with one warning, if its client", () => {
  test("is a Pool", async () => {
    const { pool, history, joining, save, codes } = await app();
    await save(joining(pool));
    await save(joining(pool));
    expect(codes()).toEqual(["REVTRAIL_POOL_AS_CLIENT"]);
    expect(await history.of(type, 1).list()).toHaveLength(3);
  });

  test.each([
    ["a pg client", (client) => client],
    ["an object that has only `query`", onlyQuery],
  ])("is %s whose transaction is over", async (_, wrap) => {
    const { joining, save, codes } = await app();
    const client = await dedicatedClient();
    const view = joining(wrap(client));
    await client.query("BEGIN");
    await save(view);
    await client.query("COMMIT");
    expect(codes()).toEqual([]);
    expect((await save(view)).changed).toBe(true);
    expect(codes()).toEqual(["REVTRAIL_NO_TRANSACTION"]);
  });

  test("has no transaction, and the write is an erasure", async () => {
    const { joining, codes } = await app();
    const view = joining(onlyQuery(await dedicatedClient()));
    expect(await view.of(type, 1).erase()).toBe(1);
    expect(codes()).toEqual(["REVTRAIL_NO_TRANSACTION"]);
  });

  test("is rolled back between the write's read and its insert", async () => {
    const warnings = watchWarnings();
    const client = await dedicatedClient();
    const storage = postgresStorage({ url: servers.postgres, namespace: freshNamespace() });
    async function store(revision, options) {
      await client.query("ROLLBACK");
      return storage.store(revision, options);
    }
    await using history = createHistory({ storage: { ...storage, store } });
    await client.query("BEGIN");
    await history.using({ storageOptions: { client } }).store({ id: 1 }, { type });
    expect(warnings.map(({ code }) => code)).toEqual(["REVTRAIL_NO_TRANSACTION"]);
  });

  test.each([false, true])(
    "serves another request since `using` (compact: %s)",
    async (compact) => {
      const { request, joining, save, codes } = await app({ compact });
      const staleView = await request(joining);
      await request(() => save(staleView));
      expect(codes()).toEqual(["REVTRAIL_CLIENT_RELEASED"]);
    },
  );

  test("serves another request since `run`", async () => {
    const { history, request, save, codes } = await app();
    const nextRequest = signal();
    let lateWrite;
    await request((client) =>
      history.run({ storageOptions: { client } }, () => {
        lateWrite = nextRequest.fired.then(() => save(history));
      }),
    );
    await request(() => {
      nextRequest.fire();
      return lateWrite;
    });
    expect(codes()).toEqual(["REVTRAIL_CLIENT_RELEASED"]);
  });

  test("was copied from a transaction that has ended", async () => {
    const { history, joining, save, codes } = await app();
    const { client } = await history.transaction((handles) => handles);
    await save(joining(client));
    expect(codes()).toEqual(["REVTRAIL_NO_TRANSACTION"]);
  });

  test("was copied from a transaction that has ended, and serves another request", async () => {
    const { history, request, save, codes } = await app();
    const handles = await history.transaction((handles) => handles);
    await request(() => save(history.using({ storageOptions: { ...handles } })));
    expect(codes()).toEqual(["REVTRAIL_CLIENT_RELEASED"]);
  });
});

describe.skipIf(!servers.postgres)("there is no warning for", () => {
  test.each([
    ["a dedicated client", (client) => client],
    ["an object that has only `query`", onlyQuery],
  ])("%s that serves many transactions", async (_, wrap) => {
    const { joining, save, codes } = await app();
    const client = await dedicatedClient();
    const view = joining(wrap(client));
    for (const end of ["COMMIT", "ROLLBACK", "COMMIT"]) {
      await client.query("BEGIN");
      await save(view);
      await client.query(end);
    }
    expect(await view.of(type, 1).list()).toHaveLength(3);
    expect(codes()).toEqual([]);
  });

  test("a pooled client that each request passes anew, even in one reused object", async () => {
    const { history, request, save, codes } = await app();
    const storageOptions = {};
    const work = (client) =>
      history.run({ storageOptions: Object.assign(storageOptions, { client }) }, () =>
        save(history),
      );
    await request(work);
    await request(work);
    expect(codes()).toEqual([]);
  });

  test("a copy of the handles of a transaction that is still open", async () => {
    const { history, save, codes } = await app();
    await history.transaction((handles) => save(history.using({ storageOptions: { ...handles } })));
    expect(codes()).toEqual([]);
  });
});
