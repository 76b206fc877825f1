import { memoryStorage } from "revtrail/memory";
import { expect, test } from "vitest";
import { codeOf, failure, gate, KEY, numbersOf, setUp, tick } from "./support.js";

/**
 * Each transaction works on a copy, and its rows are added at the commit. As in a database, its
 * first write takes a lock for which writes outside it wait.
 */
function transactional() {
  const committed = memoryStorage();
  const log = [];
  let lock;

  function target(options) {
    if (options?.client?.released) log.push("used after release");
    return options?.client?.copy ?? committed;
  }
  const storage = {
    async store(row, options) {
      await tick();
      if (options?.client) lock = options.client.done.opened;
      else await lock;
      options?.client?.rows.push(row);
      return target(options).store(row);
    },
    list: (key, range, options) => target(options).list(key, range),
    get: (key, number, options) => target(options).get(key, number),
    async transaction(work, options) {
      const client = { copy: memoryStorage(), rows: [], done: gate() };
      for await (const row of committed.scan({ order: "oldest" })) await client.copy.store(row);
      log.push("begin");
      try {
        const result = await work({ ...options, client });
        for (const row of client.rows) await committed.store(row);
        log.push("commit");
        return result;
      } catch (error) {
        log.push("rollback");
        throw error;
      } finally {
        client.released = true;
        client.done.open();
      }
    },
    close: async () => void log.push("close"),
  };
  return { log, ...setUp({ storage }) };
}

const oops = new Error("the app's own");

test("calls inside join by themselves, see their own writes, and show at the commit", async () => {
  const { history, save, trail, rows } = transactional();
  const result = await history.transaction(async ({ client }) => {
    await save({ n: 1 });
    await history.using({ actor: "view" }).storeMany([{ n: 2 }], KEY);
    await history.run({ actor: "run" }, () => trail.revert(1));
    expect(numbersOf(await trail.list())).toEqual([3, 2, 1]);
    expect(await rows()).toEqual([]);
    return client.rows.length;
  });
  expect([result, numbersOf(await rows())]).toEqual([3, [1, 2, 3]]);
});

test("a rollback leaves nothing, passes the app's error on, and frees the numbers", async () => {
  const { history, save } = transactional();
  const { revision } = await save({ n: 1 });
  const work = async () => {
    await save({ n: 2 });
    await save({ n: 3 });
    throw oops;
  };
  await expect(history.transaction(work)).rejects.toBe(oops);
  expect((await save({ n: 3 })).revision).toMatchObject({ number: 2, parent: revision.cid });
});

test("the scope around a transaction holds inside it", async () => {
  const { history, save } = transactional();
  await history.run({ actor: "ada", storageOptions: { tenant: 7 } }, () =>
    history.transaction(async ({ tenant, client }) => {
      await save({});
      expect([tenant, client.rows]).toMatchObject([7, [{ actor: "ada" }]]);
    }),
  );
});

test("a nested transaction joins the outer one, and rolls back with it", async () => {
  const { history, save, rows, log } = transactional();
  const work = async (outer) => {
    await history.transaction(async (inner) => {
      expect(inner.client).toBe(outer.client);
      await save({});
    });
    throw oops;
  };
  await expect(history.transaction(work)).rejects.toBe(oops);
  expect([log, await rows()]).toEqual([["begin", "rollback"], []]);
});

test("transactions side by side keep their writes apart", async () => {
  const { history, save } = transactional();
  await Promise.allSettled([
    history.transaction(() => save({}, { id: 1 })),
    history.transaction(() => save({}, { id: 2 }).then(() => Promise.reject(oops))),
  ]);
  const lists = await Promise.all([1, 2].map((id) => history.of("Post", id).list()));
  expect(lists.map(numbersOf)).toEqual([[1], []]);
});

test("a view on another storage stays out of the transaction", async () => {
  const { history } = transactional();
  const view = history.using({ storage: transactional().storage });
  const work = () => view.store({}, KEY).then(() => Promise.reject(oops));
  await expect(history.transaction(work)).rejects.toBe(oops);
  expect(await view.of("Post", 1).list()).toHaveLength(1);
});

test("a write outside that waits for the transaction's lock does not hold up its next write", async () => {
  const { history, save, rows } = transactional();
  const [locked, waiting] = [gate(), gate()];
  const inside = history.transaction(async () => {
    await save({ by: "first" });
    locked.open();
    await waiting.opened;
    await save({ by: "second" });
  });
  await locked.opened;
  const outside = save({ by: "outside" });
  waiting.open();
  await Promise.all([inside, outside]);
  expect((await rows()).map(({ data }) => JSON.parse(data).by)).toEqual([
    "first",
    "second",
    "outside",
  ]);
});

test("writes begun inside but not awaited are part of the commit", async () => {
  const { history, save, rows, log } = transactional();
  await history.transaction(() => void [save({ n: 1 }), save({ n: 2 })]);
  expect([numbersOf(await rows()), log]).toEqual([
    [1, 2],
    ["begin", "commit"],
  ]);
});

test.each([
  ["write", ({ save }) => save({})],
  ["read", ({ trail }) => trail.list()],
  ["nested transaction", ({ history }) => history.transaction(() => {})],
  [
    "view on its handles",
    ({ history }, storageOptions) => history.using({ storageOptions }).store({}, KEY),
  ],
])(
  "a %s that outlives its transaction fails, and never reaches the connection",
  async (_, call) => {
    const made = transactional();
    const over = gate();
    let late;
    await made.history.transaction((handles) => {
      late = over.opened.then(() => call(made, handles));
    });
    over.open();
    expect(await codeOf(late)).toBe("STORAGE");
    expect([made.log, await made.rows()]).toEqual([["begin", "commit"], []]);
  },
);

test("a failed commit is a STORAGE error with the cause", async () => {
  const cause = new Error("could not serialize");
  const transaction = (work) => work({}).then(() => Promise.reject(cause));
  const { history } = setUp({ storage: { ...memoryStorage(), transaction } });
  expect(await failure(history.transaction(() => {}))).toMatchObject({ code: "STORAGE", cause });
});

test("a storage may run the work again, and each run joins its own attempt", async () => {
  const { storage, rows } = transactional();
  const transaction = (work) => storage.transaction(work).catch(() => storage.transaction(work));
  const { history, save } = setUp({ storage: { ...storage, transaction } });
  let runs = 0;
  await history.transaction(async () => {
    await save({ run: ++runs });
    if (runs === 1) throw oops;
  });
  expect(await rows()).toMatchObject([{ number: 1, data: '{"run":2}' }]);
});

test("close lets an open transaction go on writing and commit", async () => {
  const { history, save, rows, log } = transactional();
  const running = history.transaction(async () => {
    await tick();
    await save({});
  });
  await Promise.all([history.close(), running]);
  expect([log, numbersOf(await rows())]).toEqual([["begin", "commit", "close"], [1]]);
});
