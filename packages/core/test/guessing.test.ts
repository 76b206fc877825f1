import fc from "fast-check";
import { compact, exportHistory, importHistory, verify } from "revtrail";
import { guardAgainstWrappers } from "revtrail/adapter-kit";
import { memoryStorage } from "revtrail/memory";
import { describe, expect, test } from "vitest";
import { codeOf, failure, KEY, numbersOf, setUp, upTo } from "./support.js";

/** Two histories on one database, as two processes have. `requests` takes those that `mine` sent. */
function twoProcesses({ wrap = (storage) => storage, ...options } = {}) {
  const database = memoryStorage();
  const sent = [];
  const logged = (method) => [
    method,
    (...args) => {
      sent.push(method);
      return database[method](...args);
    },
  ];
  const methods = Object.fromEntries(["store", "storeOnParent", "list", "get"].map(logged));
  return {
    mine: setUp({ storage: wrap(guardAgainstWrappers({ ...database, ...methods })), ...options }),
    other: setUp({ storage: wrap({ ...database }), ...options }),
    async requests(call) {
      sent.length = 0;
      await call();
      return sent.splice(0);
    },
  };
}

describe("round trips", () => {
  test("a write on top of this process's last one takes one", async () => {
    const { mine, requests } = twoProcesses();
    expect(await requests(() => mine.save({ n: 1 }))).toEqual(["list", "storeOnParent"]);
    for (const write of [
      () => mine.save({ n: 2 }),
      () => mine.save({ n: 3 }, { expect: 2 }),
      () => mine.trail.patch([{ op: "replace", path: "/n", value: 4 }]),
      () => mine.trail.markDeleted(),
    ]) {
      expect(await requests(write)).toEqual(["storeOnParent"]);
    }
    expect(numbersOf(await mine.rows())).toEqual(upTo(5));
  });

  test("a wrong guess takes two, and the next write reads first until it is alone again", async () => {
    const { mine, other, requests } = twoProcesses();
    await mine.save({ n: 1 });
    await other.save({ n: 2 });
    await other.save({ n: 3 });
    expect(await requests(() => mine.save({ n: 4 }))).toEqual(["storeOnParent", "storeOnParent"]);
    expect(await requests(() => mine.save({ n: 5 }))).toEqual(["list", "storeOnParent"]);
    expect(await requests(() => mine.save({ n: 6 }))).toEqual(["storeOnParent"]);
  });

  test("a wrong guess for a record that is gone takes two as well", async () => {
    const { mine, other, requests } = twoProcesses();
    await mine.save({ n: 1 });
    await other.trail.erase();
    expect(await requests(() => mine.save({ n: 2 }))).toEqual(["storeOnParent", "storeOnParent"]);
  });

  test("after a run of new records, an unknown one is taken to be new", async () => {
    const { mine, other, requests } = twoProcesses();
    for (const id of upTo(8)) await mine.save({}, { id });
    expect(await requests(() => mine.save({}, { id: 9 }))).toEqual(["storeOnParent"]);

    await other.save({ n: 1 }, { id: 10 });
    const wrongGuess = await requests(() => mine.save({ n: 2 }, { id: 10 }));
    expect(wrongGuess).toEqual(["storeOnParent", "storeOnParent"]);
    expect(await mine.history.of("Post", 10).newest()).toMatchObject({
      number: 2,
      event: "update",
    });
    expect(await requests(() => mine.save({}, { id: 11 }))).toEqual(["list", "storeOnParent"]);
  });

  test("a write that expects a new record takes one", async () => {
    const { mine, requests } = twoProcesses();
    expect(await requests(() => mine.save({}, { expect: 0 }))).toEqual(["storeOnParent"]);
  });
});

describe("what is remembered", () => {
  const READS_FIRST = ["list", "storeOnParent"];

  test("the oldest records are forgotten once 16 MiB are held", async () => {
    const { mine, requests } = twoProcesses();
    const text = "x".repeat(100_000); // counted as 300 kB
    await mine.save({ text });
    for (const id of upTo(90)) {
      await mine.save({ text }, { id: `other ${id}` });
    }
    expect(await requests(() => mine.save({}, { id: "other 90" }))).toEqual(["storeOnParent"]);
    // It is taken for a new record, as the last ninety were.
    expect(await requests(() => mine.save({}))).toEqual(["storeOnParent", "storeOnParent"]);
  });

  test("revisions are not kept while no write has a use for them", async () => {
    const { mine, requests } = twoProcesses();
    for (const id of upTo(300)) await mine.save({ n: 1 }, { id });
    expect(await requests(() => mine.save({ n: 2 }, { id: 300 }))).toEqual(READS_FIRST);
    expect(await requests(() => mine.save({ n: 3 }, { id: 300 }))).toEqual(["storeOnParent"]);
  });

  test("a large revision is not kept", async () => {
    const { mine, requests } = twoProcesses();
    await mine.save({ text: "x".repeat(200_000) });
    expect(await requests(() => mine.save({}))).toEqual(READS_FIRST);
  });

  test("an erased record is not kept", async () => {
    const { mine, requests } = twoProcesses();
    await mine.save({ name: "private" });
    await mine.trail.erase();
    expect(await requests(() => mine.save({}))).toEqual(READS_FIRST);
  });

  test("changing a result changes no later revision", async () => {
    const { mine } = twoProcesses();
    const { revision } = await mine.save({ tags: ["a"] });
    revision.data.tags.push("b");
    const patched = await mine.trail.patch([{ op: "add", path: "/tags/-", value: "c" }]);
    expect(patched.revision.data).toEqual({ tags: ["a", "c"] });
  });
});

describe.each([
  { name: "plain", wrap: (storage) => storage },
  { name: "compact", wrap: compact },
])("a stale guess decides nothing ($name)", ({ wrap }) => {
  const body = "A long text, so that a delta is smaller. ".repeat(10);

  /** `mine` remembers revision 1, and the storage has `changes` in revision 2. */
  async function stale(changes) {
    const { mine, other } = twoProcesses({ wrap });
    await mine.save({ body, n: 1 }, { at: new Date(1000) });
    await other.save({ body, ...changes }, { at: new Date(2000) });
    return { ...mine, other };
  }

  test("saving the remembered data again is a change", async () => {
    const { save } = await stale({ n: 2 });
    const { changed, revision } = await save({ body, n: 1 });
    expect([changed, revision.number, revision.fields]).toEqual([true, 3, ["n"]]);
  });

  test("saving what the other writer saved is no change", async () => {
    const { save } = await stale({ n: 2 });
    expect(await save({ body, n: 2 })).toMatchObject({ changed: false, revision: { number: 2 } });
  });

  test("`expect` is checked against the storage", async () => {
    const { save } = await stale({ n: 2 });
    const error = await failure(save({ n: 3 }, { expect: 1 }));
    expect(error).toMatchObject({ code: "CONFLICT", expected: 1, actual: 2 });
    expect((await save({ n: 3 }, { expect: 2 })).revision.number).toBe(3);
  });

  test("a patch applies to the newest data, whether or not it fits the guess", async () => {
    for (const path of ["/n", "/extra"]) {
      const { trail, history } = await stale({ n: 2, extra: 2 });
      const { revision } = await trail.patch([{ op: "replace", path, value: 3 }]);
      expect(revision.data).toEqual({ body, n: 2, extra: 2, [path.slice(1)]: 3 });
      expect((await verify(history)).ok).toBe(true);
    }
  });

  test("a patch's test is run on the newest data", async () => {
    const { trail } = await stale({ n: 2 });
    const patch = [
      { op: "test", path: "/n", value: 1 },
      { op: "remove", path: "/n" },
    ];
    expect(await codeOf(trail.patch(patch))).toBe("INVALID_VALUE");
  });

  test("a deletion keeps the newest data", async () => {
    const { trail } = await stale({ n: 2 });
    expect((await trail.markDeleted()).revision.data.n).toBe(2);
  });

  test("a record that was erased elsewhere starts again, at any time", async () => {
    const { save, trail, other } = await stale({ n: 2 });
    await other.trail.erase();
    expect(await codeOf(trail.markDeleted())).toBe("NOT_FOUND");
    const { revision } = await save({ body, n: 1 }, { at: new Date(0) });
    expect(revision).toMatchObject({ number: 1, event: "create", parent: null });
  });

  test("a trail that was written anew up to the same number is continued", async () => {
    const { save, history, other } = await stale({ n: 2 });
    await other.trail.erase();
    const { revision: first } = await other.save({ body, n: "new" });
    expect((await save({ body, n: 3 })).revision).toMatchObject({ number: 2, parent: first.cid });
    expect((await verify(history)).ok).toBe(true);
  });
});

describe("a write never lands on a parent that the storage has lost", () => {
  /** Runs `action` once, just before revision 3 is stored. */
  function interrupted(action) {
    const database = memoryStorage();
    let isDue = true;
    const interrupt = (method) => async (revision) => {
      if (revision.number === 3 && isDue) {
        isDue = false;
        await action(database);
      }
      return database[method](revision);
    };
    const writes = { store: interrupt("store"), storeOnParent: interrupt("storeOnParent") };
    return setUp({ storage: guardAgainstWrappers({ ...database, ...writes }) });
  }
  const erase = (database) => database.remove(KEY, {});

  test("in a save", async () => {
    const { save, rows } = interrupted(erase);
    for (const n of upTo(3)) await save({ n });
    expect(await rows()).toMatchObject([{ number: 1, data: '{"n":3}' }]);
  });

  test("in an import, which can then be run again", async () => {
    const source = setUp();
    for (const n of upTo(4)) await source.save({ n });
    const { history, rows } = interrupted(erase);
    const run = () => importHistory(history, exportHistory(source.history));

    expect(await failure(run)).toMatchObject({ code: "CONFLICT", line: 3 });
    expect(await rows()).toEqual([]);
    await run();
    expect(await rows()).toEqual(await source.rows());
  });
});

describe("a wrapper that knows only `store` sees every write", () => {
  const bindAll = (inner, store) =>
    new Proxy(inner, { get: (_, name) => (name === "store" ? store : inner[name]?.bind(inner)) });
  const makeAsync = (inner) =>
    Object.fromEntries(
      Object.entries(inner).map(([name, f]) => [name, async (...all) => f(...all)]),
    );

  test.each([
    ["a spread", (inner, store) => ({ ...inner, store })],
    ["a subclass", (inner, store) => Object.assign(Object.create(inner), { store })],
    ["a replaced method", (inner, store) => Object.assign(inner, { store })],
    ["a Proxy", bindAll],
    ["a copy with every method wrapped", (inner, store) => ({ ...makeAsync(inner), store })],
    ["a spread inside compact", (inner, store) => compact({ ...inner, store })],
  ])("%s", async (_, wrap) => {
    for (const inner of [memoryStorage(), compact(memoryStorage())]) {
      const seen = [];
      const { store } = inner;
      const storage = wrap(inner, (revision) => {
        seen.push(revision.number);
        return store(revision);
      });
      const { save } = setUp({ storage });
      for (const n of upTo(3)) await save({ n });
      expect(seen).toEqual([1, 2, 3]);
    }
  });
});

describe("a faulty storeOnParent", () => {
  const saveWith = (storeOnParent) =>
    setUp({ storage: { ...memoryStorage(), storeOnParent } }).save({});

  test.each([true, undefined, { stored: 1 }])("that returns %j is a failure", async (answer) => {
    expect(await codeOf(saveWith(async () => answer))).toBe("STORAGE");
  });

  test("that returns a damaged revision is reported", async () => {
    expect(await codeOf(saveWith(async () => ({ stored: false, newest: KEY })))).toBe("CORRUPT");
  });

  test("that refuses everything is given up on", async () => {
    expect(await codeOf(saveWith(async () => ({ stored: false })))).toBe("CONFLICT");
  });
});

test("a write whose answer was lost, and which was sent again, is stored once", async () => {
  const database = memoryStorage();
  const sendTwice = (revision) =>
    database.storeOnParent(revision).then(() => database.storeOnParent(revision));
  const { save, trail, rows } = setUp({ storage: { ...database, storeOnParent: sendTwice } });
  await save({ list: [] });
  const { changed } = await trail.patch([{ op: "add", path: "/list/-", value: 1 }]);
  expect(changed).toBe(true);
  expect((await rows()).map(({ data }) => data)).toEqual(['{"list":[]}', '{"list":[1]}']);
});

test("a remembered parent gives the same revisions as one that is read", async () => {
  const value = fc.jsonValue({ maxDepth: 2, stringUnit: "binary" });
  const edit = fc.dictionary(fc.constantFrom("a", "b", "10", "9", "é", "$rt:", "__proto__"), value);
  const reorder = (record) => Object.fromEntries(Object.entries(record).reverse());
  const property = fc.asyncProperty(fc.array(edit, { maxLength: 5 }), async (edits) => {
    const guessing = setUp({ now: () => 0 });
    const { store, list, get } = memoryStorage();
    const reading = setUp({ storage: { store, list, get }, now: () => 0 });
    let previous = {};
    for (const fields of edits) {
      const merged = { ...previous, ...fields };
      for (const record of [merged, reorder(merged), fields]) {
        const nested = { ...record, nested: record };
        expect(await guessing.save(nested)).toEqual(await reading.save(nested));
      }
      previous = fields;
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});
