import { checkStorage, conformanceTests } from "@revtrail/conformance";
import { memoryStorage } from "@revtrail/memory";
import { describe, expect, test } from "vitest";
import { altered, byPosition, guarantees, soundStorage } from "./sound-storage.js";

describe("the memory adapter", () => {
  for (const { name, run } of conformanceTests({ create: memoryStorage, guarantees }))
    test(name, run);
});

test("a storage with every optional method passes with nothing skipped", async () => {
  expect(await checkStorage({ create: soundStorage, guarantees })).toMatchObject({
    failed: [],
    skipped: [],
  });
});

test("a wrapper that copies revisions and drops the cid passes, unless it lists guarantees", async () => {
  const create = () =>
    altered((sound) => ({
      store: (revision, options) => sound.store(structuredClone(revision), options),
      remove: (key, { before }, options) => sound.remove(key, { before }, options),
    }));
  const basic = conformanceTests({ create }).map(({ name }) => name);
  const added = conformanceTests({ create, guarantees: ["cid", "resends"] }).filter(
    ({ name }) => !basic.includes(name),
  );
  const outcomes = await Promise.allSettled(added.map(({ run }) => run()));
  expect(outcomes.map(({ status }) => status)).toContain("rejected");
  for (const { name, run } of conformanceTests({ create })) {
    if (/^(store|remove|mayHaveResent):/.test(name)) await run();
  }
});

test("a misspelt guarantee is refused", () => {
  const subject = { create: soundStorage, guarantees: ["lock"] };
  expect(() => conformanceTests(subject)).toThrow("cid, resends, locks");
});

describe("the contract leaves a storage free to", () => {
  const passes = async (group, change) => {
    const tests = conformanceTests({ create: () => altered(change) });
    const chosen = tests.filter(({ name }) => name.startsWith(group));
    expect(chosen).not.toEqual([]);
    for (const { run } of chosen) await run();
  };

  test("run a transaction's work twice", () =>
    passes("transaction", (sound) => ({
      async transaction(work) {
        const conflict = () => Promise.reject(new Error("Write conflict"));
        await sound.transaction((options) => work(options).then(conflict)).catch(() => {});
        return sound.transaction(work);
      },
    })));

  test("make readers wait for a transaction", () =>
    passes("transaction", (sound) => ({
      list: (key, range, options) =>
        options ? sound.list(key, range, options) : sound.transaction(() => sound.list(key, range)),
    })));

  test("give frozen rows with no prototype", () =>
    passes("values", (sound) => {
      const freeze = (row) =>
        row && Object.freeze({ __proto__: null, ...row, fields: Object.freeze(row.fields) });
      return {
        list: async (key, range) => Object.freeze((await sound.list(key, range)).map(freeze)),
        get: async (key, number) => freeze(await sound.get(key, number)),
      };
    }));

  test("apply every hint exactly", () =>
    passes("scan", (sound) => ({
      async *scan(hints) {
        const { order, after, since, until, fields, cidPrefix, values, inForceAt } = hints;
        const direction = order === "oldest" ? 1 : -1;
        for await (const row of sound.scan(hints)) {
          const differs = (name) => hints[name] !== undefined && hints[name] !== row[name];
          if (["type", "id", "event", "actor", "origin"].some(differs)) continue;
          if (row.at < since || row.at >= until) continue;
          if (after && byPosition(row, after) * direction <= 0) continue;
          if (fields?.some((field) => !row.fields.includes(field))) continue;
          if (cidPrefix && row.cid.slice(0, 19) !== cidPrefix) continue;
          const at = (path) => path.reduce((node, name) => node?.[name], JSON.parse(row.data));
          if (row.data[0] !== "[" && values?.some(({ path, value }) => at(path) !== value))
            continue;
          if (inForceAt !== undefined && (await sound.get(row, row.number + 1))?.at <= inForceAt)
            continue;
          yield row;
        }
      },
    })));
});
