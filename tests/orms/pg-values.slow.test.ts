import pg from "pg";
import { contentId, createHistory, decodeValue, encodeValue } from "revtrail";
import { afterAll, describe, expect, test } from "vitest";
import { servers } from "../support/servers.js";
import { requireOrm } from "./install.js";

const INTERVAL_OID = 1186;
const INTERVALS = [
  "30 minutes",
  "0",
  "-30 minutes",
  "-1 year -2 months +3 days -04:05:06.789",
  "10 seconds",
  "0.000001 seconds",
  "-0.5 seconds",
  "59.999999 seconds",
  "100000 hours",
];

const pool = new pg.Pool({ connectionString: servers.postgres });
afterAll(() => pool.end());

const selectOne = async (query) => (await pool.query(query)).rows[0].value;
const asText = (value, type) =>
  selectOne({ text: `SELECT $1::${type}::text AS value`, values: [value] });

/** Stores the value, replaces it, and returns what a revert brings back. */
async function afterRevert(value, options) {
  const history = createHistory({ storage: "memory:", ...options });
  await history.store({ id: 1, value }, { type: "Job" });
  await history.store({ id: 1, value: null }, { type: "Job" });
  return (await history.of("Job", 1).revert(1)).revision.data.value;
}

describe.runIf(servers.postgres)("an interval", () => {
  const readInterval = (text, types) =>
    selectOne({ text: "SELECT $1::interval AS value", values: [text], types });

  describe.for([
    ["pg's own parser", pg.types.getTypeParser(INTERVAL_OID)],
    ["postgres-interval 3", requireOrm("postgres-interval-3")],
    ["postgres-interval 4", requireOrm("postgres-interval-4")],
  ])("from %s", ([, parse]) => {
    test.for(INTERVALS)("is written back as %s", async (text) => {
      const interval = await readInterval(text, { getTypeParser: () => parse });
      const reverted = await afterRevert(interval);
      expect(await asText(reverted, "interval")).toBe(await asText(text, "interval"));
      // As text, because -0 is stored as 0.
      expect(`${reverted.hours}:${reverted.minutes}`).toBe(`${interval.hours}:${interval.minutes}`);
    });
  });

  test("is written back inside an array", async () => {
    const texts = [...INTERVALS, null];
    const value = await selectOne({ text: "SELECT $1::interval[] AS value", values: [texts] });
    expect(await asText(await afterRevert(value), "interval[]")).toBe(
      await asText(texts, "interval[]"),
    );
  });

  test("that was read from a revision is no change, and has its content id", async () => {
    const history = createHistory({ storage: "memory:" });
    const job = { id: 1, every: await readInterval("30 minutes") };
    const { revision } = await history.store(job, { type: "Job" });
    expect((await history.store(revision.data, { type: "Job" })).changed).toBe(false);
    expect(await contentId(job)).toBe(revision.contentId);
  });

  test("survives encodeValue and decodeValue, in a stored form that is permanent", async () => {
    const json = encodeValue(await readInterval("30 minutes"));
    expect(json).toEqual({ "$rt:codec:pg.interval": { minutes: 30 } });
    expect(await asText(decodeValue(json), "interval")).toBe("00:30:00");
  });

  test.for(["Duration", "pg.interval"])("goes to the app's own codec, named %s", async (name) => {
    const codec = {
      name,
      test: (value) => "toPostgres" in value,
      encode: (interval) => interval.toPostgres(),
      decode: (text) => text,
    };
    const interval = await readInterval("30 minutes");
    expect(await afterRevert(interval, { codecs: [codec] })).toBe("30 minutes");
  });
});

// The page on ORMs lists what `pg` itself does not write back as it read it.
test.runIf(servers.postgres).for([
  ["bytea", "\\x00ff"],
  ["int8", "9007199254740993"],
  ["numeric", "0.10000000000000000001"],
  ["float8", "NaN"],
  ["date", "2024-02-29"],
  ["timestamp", "2024-02-29 12:00:00.123"],
  ["timestamptz", "infinity"],
  ["timestamptz", "0044-03-15 12:00:00+00 BC"],
  ["tstzrange", "[2024-01-01,2025-01-01)"],
  ["text[]", '{{a,NULL},{"NULL",""}}'],
  ["jsonb", '{"minutes": 30, "$rt:date": [1]}'],
])("the %s %s is written back", async ([type, text]) => {
  const value = await selectOne({ text: `SELECT $1::${type} AS value`, values: [text] });
  expect(await asText(await afterRevert(value), type)).toBe(await asText(text, type));
});
