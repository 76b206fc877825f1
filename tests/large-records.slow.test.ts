import { createHistory } from "revtrail";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { upTo } from "./support/run.js";
import { freshNamespace, setups } from "./support/setups.js";
import { callInSmallHeap } from "./support/small-heap.js";

const MINUTES = 60_000;
/** One character beyond Latin-1 makes the whole text take 8 MB in memory, so 36 fill the heap. */
const LARGEST = `€${"a".repeat(4 * 1024 * 1024 - 1000)}`;
const COUNT = 36;
const SHORT = "A short text, but long enough for a delta. ".repeat(3);

const intact = (checked) => ({ ok: true, checked, problems: [] });

/** Opens a history for the tests of a `describe`, and erases its records after them. */
function useHistory({ server }, compact, type, ids) {
  const options = { storage: server, namespace: freshNamespace(), compact };
  const history = createHistory(options);
  afterAll(async () => {
    for (const id of ids) await history.of(type, id).erase();
    await history.close();
  });
  return {
    call: (name, callOptions) => callInSmallHeap(options, name, callOptions),
    store: (record, time) => history.store(record, { type, at: new Date(time) }),
  };
}

describe.each(setups("postgres"))("1,000 records of 1 MB on $name", (setup) => {
  const { call, store } = useHistory(setup, false, "Page", upTo(1000));
  beforeAll(async () => {
    const body = "a".repeat(1_000_000);
    for (const id of upTo(1000)) await store({ id, body }, id);
  }, 5 * MINUTES);

  test("can be exported", async () => expect(await call("export")).toBe(1000));
  test("can be verified", async () => expect(await call("verify")).toEqual(intact(1000)));
  test("can be pruned", async () =>
    expect(await call("prune", { keep: 1 })).toEqual({ removed: 0 }));
});

// `compact` works in the same way on each database, and takes the longest.
const FORMS = [
  ...setups("postgres", "redis", "mongodb").map((setup) => ({ ...setup, compact: false })),
  ...setups("postgres").map((setup) => ({ ...setup, compact: true })),
];

describe.each(FORMS)("on $name, with compact $compact", (setup) => {
  describe("small records that all grow to 4 MiB", () => {
    const { call, store } = useHistory(setup, setup.compact, "Page", upTo(COUNT));
    const SMALL = 8 * COUNT;
    const storeAll = async (fields, time) => {
      for (const id of upTo(COUNT)) await store({ id, intro: SHORT, ...fields }, time);
    };
    beforeAll(async () => {
      for (const version of upTo(8)) await storeAll({ version }, version);
      await storeAll({ body: LARGEST }, 10);
    });

    test("can be exported", async () => expect(await call("export")).toBe(SMALL + COUNT));

    test("can be verified", async () => {
      expect(await call("verify")).toEqual(intact(SMALL + COUNT));
    });

    test("can be searched as they were before they grew", async () => {
      expect(await call("findEach", { asOf: 9, changes: true })).toBe(COUNT);
    });

    test("let their small revisions be imported again", async () => {
      expect(await call("reimport", { lines: COUNT })).toEqual({ imported: 0, skipped: COUNT });
    });

    test("can be pruned", async () => {
      expect(await call("prune", { keep: 1 })).toEqual({ removed: SMALL });
    });

    test("can be searched for their changes once they are small again", async () => {
      await storeAll({}, 11);
      expect(await call("findEach", { changes: true, limit: COUNT })).toBe(COUNT);
    });
  });

  describe("one record whose revisions of 4 MiB lie between small ones", () => {
    const { call, store } = useHistory(setup, setup.compact, "Page", [1]);
    const key = { type: "Page", id: 1 };
    beforeAll(async () => {
      for (const version of upTo(40 + COUNT + 20)) {
        const isLarge = version > 40 && version <= 40 + COUNT;
        await store({ id: 1, version, body: isLarge ? LARGEST : SHORT }, version);
      }
    });

    test("can be exported", async () => expect(await call("export", key)).toBe(60 + COUNT));
    test("can be searched", async () => expect(await call("findEach", key)).toBe(60 + COUNT));
  });
});
