import pg from "pg";
import { createHistory, find, prune, verify } from "revtrail";
import { postgresStorage } from "revtrail/postgres";
import { describe, expect, onTestFinished, test } from "vitest";
import { servers } from "../../../tests/support/servers.js";
import { freshNamespace } from "../../../tests/support/setups.js";

const TEXT_OID = 25;

/** Offers the least that `PostgresClient` allows: single statements, text columns and no counts. */
function plainClientFor(client) {
  return {
    async query(text, values) {
      const { rows, fields } = await client.query({ text, values, queryMode: "extended" });
      expect(fields.filter(({ dataTypeID }) => dataTypeID !== TEXT_OID)).toEqual([]);
      return { rows, rowCount: null };
    },
  };
}

/** The transaction holds the pool's only client, so the set-up must also run through the shim. */
async function begin() {
  const pool = new pg.Pool({ connectionString: servers.postgres, max: 1 });
  const client = await pool.connect();
  let isOpen = true;
  async function end(command) {
    isOpen = false;
    await client.query(command).finally(() => client.release());
  }
  onTestFinished(async () => {
    if (isOpen) await end("ROLLBACK");
    await pool.end();
  });
  await client.query("BEGIN");
  const history = createHistory({
    storage: postgresStorage({ pool, namespace: freshNamespace() }),
  });
  return {
    history,
    joined: history.using({ storageOptions: { client: plainClientFor(client) } }),
    end,
  };
}

describe.runIf(servers.postgres)("a client that has only query(text, values)", () => {
  test("stores and reads any text exactly", async () => {
    const { history, joined, end } = await begin();
    const texts = ['"', '""', "\\", '\\"', "a,b", "(a)", " ", "NULL", "a;b", "é\n😀"];
    const records = texts.map((text) => ({ id: text, [text]: text }));
    await joined.storeMany(records, { type: "Post", actor: '","' });
    const found = await find(joined, { type: "Post" });
    await end("COMMIT");

    expect(found.revisions.map(({ data }) => data)).toEqual(expect.arrayContaining(records));
    expect(found.revisions[0]).toMatchObject({ actor: '","', origin: null, parent: null });
    expect(await find(history, { type: "Post" })).toEqual(found);
    expect((await verify(history)).problems).toEqual([]);
  });

  test("counts the revisions that it removes", async () => {
    const { joined, end } = await begin();
    for (const views of [1, 2, 3]) await joined.store({ id: 1, views }, { type: "Post" });
    const pruned = await prune(joined, { keep: 2 });
    const erased = await joined.of("Post", 1).erase();
    await end("COMMIT");
    expect([pruned.removed, erased]).toEqual([1, 2]);
  });

  test("joins `transaction`, and leaves nothing after a rollback", async () => {
    const { history, joined, end } = await begin();
    await joined.transaction(() => joined.store({ id: 1 }, { type: "Post" }));
    const seenInside = await joined.of("Post", 1).list();
    await end("ROLLBACK");
    expect(seenInside).toHaveLength(1);
    expect(await history.of("Post", 1).list()).toEqual([]);
  });
});
