import { deepStrictEqual } from "node:assert";
import { inspect } from "node:util";
import { blame, find, listTypes } from "revtrail";
import { describe, expect, test } from "vitest";
import { FOUR, historyOn, setups } from "../../../tests/support/setups.js";
import { byTier } from "../../../tests/support/tiers.js";
import { naiveBlame, naiveFind, randomQueries, randomWorld } from "./random-world.js";

const worlds = await Promise.all(
  [1, 2, 3, 4].map(async (seed) => {
    const { writeTo, revisions } = await randomWorld(seed, 60);
    const cases = randomQueries(seed, revisions, 500).map((query) => ({
      query,
      expected: naiveFind(revisions, query),
    }));
    return { writeTo, revisions, cases };
  }),
);

const cidsOf = (revisions) => revisions.map(({ cid }) => cid);

async function check(history, { query, expected }, thorough) {
  const { revisions, next } = await find(history, query);
  deepStrictEqual([cidsOf(revisions), next], [cidsOf(expected), undefined]);
  if (!thorough) return;
  deepStrictEqual(
    revisions.map(({ data, changes }) => [data, changes !== undefined]),
    expected.map(({ data, before }) => [data, query.changes && before !== undefined]),
  );

  const limit = Math.floor(expected.length / 3) + 1;
  let cursor;
  for (let start = 0; start < expected.length; start += limit) {
    const page = await find(history, { ...query, limit, cursor });
    const due = expected.slice(start, start + limit);
    deepStrictEqual(cidsOf(page.revisions), cidsOf(due));
    cursor = page.next;
    deepStrictEqual(cursor !== undefined, start + limit < expected.length);
  }
}

function agrees(title, setup, fullCount, options = {}) {
  const count = byTier({ narrow: Math.min(fullCount / 5, 100), full: fullCount });
  const usedWorlds = byTier({ narrow: worlds.slice(0, 1), full: worlds });
  test(`${title}: ${count} queries whole, and every fifth page by page`, async () => {
    for (const { writeTo, cases } of usedWorlds) {
      const history = historyOn(setup, options);
      await writeTo(history);
      const queue = cases.slice(0, count / usedWorlds.length).entries();
      const work = async () => {
        for (const [index, item] of queue) {
          await check(history, item, index % 5 === 0).catch((cause) => {
            throw new Error(`Wrong for ${inspect(item.query, { depth: null })}`, { cause });
          });
        }
      };
      await Promise.all(Array.from({ length: 8 }, work));
    }
  });
}

test("every condition finds something in many of the random queries, and nothing in some", () => {
  const cases = worlds.flatMap(({ cases }) => cases);
  const found = cases.filter(({ expected }) => expected.length > 0);
  expect(found.length / cases.length).toBeGreaterThan(0.5);
  expect(found.length / cases.length).toBeLessThan(0.9);
  const header = ["type", "id", "event", "actor", "origin", "meta", "since", "until"];
  const changes = ["changed", "changedFrom", "changedTo", "changedFromOrTo", "changes"];
  for (const name of [...header, ...changes, "where", "current", "asOf", "deleted", "order"])
    expect(found.filter(({ query }) => query[name]).length, name).toBeGreaterThan(30);
});

test("the random histories have every event, ties in time and pruned trails", () => {
  for (const { revisions } of worlds) {
    expect(new Set(revisions.map(({ event }) => event)).size).toBe(4);
    const places = new Set(revisions.map(({ at, number }) => `${+at} ${number}`));
    expect(places.size).toBeLessThan(revisions.length);
    expect(revisions.filter(({ before }) => !before).length).toBeGreaterThan(0);
  }
});

describe("find agrees with a naive filter on", () => {
  for (const setup of setups(...FOUR, "redis cluster", "sqlite")) agrees(setup.name, setup, 2000);
  for (const setup of setups(
    "postgres, data indexed",
    "mongodb, data indexed",
    "sqlite, data indexed",
  ))
    agrees(setup.name, setup, 400);
  for (const setup of setups(...FOUR, "sqlite"))
    agrees(`compact over ${setup.name}`, setup, 200, { compact: true });

  const [memory] = setups("memory");
  const open = (options) => {
    const storage = memory.open(options);
    return { ...storage, scan: ({ order }) => storage.scan({ order }) };
  };
  agrees("an adapter that ignores every hint", { open }, 1000);
});

describe.each(setups(...FOUR, "sqlite"))("on $name", (setup) => {
  test("blame and listTypes agree with a naive model", async () => {
    for (const { writeTo, revisions } of byTier({ narrow: worlds.slice(0, 1), full: worlds })) {
      const history = historyOn(setup);
      await writeTo(history);
      expect(await listTypes(history)).toEqual(
        [...new Set(revisions.map(({ type }) => type))].sort(),
      );
      for (const revision of revisions) {
        const { type, id, number, next } = revision;
        const found = await blame(history, next ? { type, id, number } : { type, id });
        const numbers = Object.entries(found).map(([field, { number }]) => [field, number]);
        expect(numbers).toEqual(naiveBlame(revisions, revision));
      }
    }
  });
});
