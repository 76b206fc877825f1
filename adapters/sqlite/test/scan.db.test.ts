import { setImmediate } from "node:timers/promises";
import { createHistory } from "revtrail";
import { sqliteStorage } from "revtrail/sqlite";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { upTo } from "../../../tests/support/run.js";
import { servers } from "../../../tests/support/servers.js";
import { openDatabase } from "../../../tests/support/sqlite.js";
import { connectTo, type } from "./support.js";

const OTHERS = 1200;
const isRowRead = (sql) => sql.includes("WHERE row_id =");

async function collect(revisions) {
  const all = [];
  for await (const revision of revisions) all.push(revision);
  return all;
}

describe.skipIf(!servers.sqlite)(`a scan for one revision among ${OTHERS}`, () => {
  const statements = [];
  let database, storage, rare;

  beforeAll(async () => {
    database = openDatabase("sqlite::memory:", { verbose: (sql) => statements.push(sql) });
    storage = sqliteStorage({ database, indexData: true });
    const history = createHistory({ storage });
    const options = { type: "Page", actor: "ada", origin: "cli", at: new Date(1000) };
    rare = (await history.store({ id: "x", price: 9.5, tags: ["new"] }, options)).revision;
    const others = upTo(OTHERS).map((id) => ({ id, status: "live" }));
    await history.storeMany(others, { type, actor: "bob", at: new Date(2000) });
  });
  afterAll(() => database.close());

  /** Scans, and returns the plan of the last query for candidates. */
  async function watchScan(hints) {
    statements.length = 0;
    const found = await collect(storage.scan(hints));
    const rowsRead = statements.filter(isRowRead).length;
    const query = statements.findLast((sql) => sql.includes("ORDER BY"));
    const steps = database.prepare(`EXPLAIN QUERY PLAN ${query}`).all();
    return { found, rowsRead, plan: steps.map(({ detail }) => detail).join("\n") };
  }

  test.each([
    ["time", () => ({ until: 2000 })],
    ["type", () => ({ type: "Page" })],
    ["key", () => ({ type: "Page", id: "x" })],
    ["actor", () => ({ actor: "ada" })],
    ["cid", () => ({ cidPrefix: rare.cid.slice(0, 19) })],
    ["fields", () => ({ fields: ["price"] })],
    ["data", () => ({ values: [{ path: ["price"], value: 9.5 }] })],
    ["data", () => ({ values: [{ path: ["tags", "0"], value: "new" }] })],
  ])("reads no other row, by the index on %s", async (_, hints) => {
    const { found, rowsRead, plan } = await watchScan(hints());
    expect([found.map(({ cid }) => cid), rowsRead]).toEqual([[rare.cid], 1]);
    expect(plan).toContain("SEARCH i USING");
    expect(plan).not.toMatch(/SCAN (i|revisions)\b/);
  });

  test.each(
    [
      { since: 0, until: 3000 },
      { type },
      { actor: "bob" },
      { fields: ["status"] },
      { values: [{ path: ["status"], value: "live" }] },
    ].flatMap((hints) => ["newest", "oldest"].map((order) => ({ ...hints, order }))),
  )("%j seeks to each page, and sorts nothing but ties", async (hints) => {
    const { found, rowsRead, plan } = await watchScan(hints);
    expect(new Set(found.map(({ cid }) => cid)).size).toBe(hints.until ? OTHERS + 1 : OTHERS);
    expect(rowsRead).toBe(found.length);
    expect(plan).toMatch(/\(at,number,short_cid\)[<>]/);
    expect(plan).not.toContain("B-TREE FOR ORDER BY");
  });

  test("lets the event loop turn while it finds no match", async () => {
    statements.length = 0;
    const scan = collect(storage.scan({ origin: "cli" }));
    while (statements.length === 0) await setImmediate();
    expect(statements.filter(isRowRead).length).toBeLessThan(OTHERS);
    expect(await scan).toMatchObject([{ cid: rare.cid }]);
  });
});

test.skipIf(!servers.sqlite)(
  "a page ends at about 8 MB, however many rows it may hold",
  async () => {
    let rowsRead = 0;
    const database = connectTo("sqlite::memory:", {
      verbose: (sql) => (rowsRead += isRowRead(sql)),
    });
    const storage = sqliteStorage({ database });
    const body = "a".repeat(3_000_000);
    await createHistory({ storage }).storeMany(
      upTo(4).map((id) => ({ id, body })),
      { type },
    );
    const scan = storage.scan({ expected: 1000 });
    await scan.next();
    expect(rowsRead).toBe(3);
    expect(await collect(scan)).toHaveLength(3);
  },
);
