import { memoryStorage } from "revtrail/memory";
import { describe, expect, test } from "vitest";
import { failure, KEY, setUp, tick, upTo } from "./support.js";

const byOf = ({ revision: { actor, origin, meta } }) => ({ actor, origin, meta });
const NOBODY = { actor: null, origin: null, meta: {} };

describe("run", () => {
  test("nested scopes merge, and a call's own values win", async () => {
    const { history, save } = setUp();
    const results = await history.run({ actor: "outer", origin: "web", meta: { a: 1, b: 1 } }, () =>
      history.run({ actor: "inner", meta: { b: 2 } }, async () => {
        await tick();
        return [await save({ n: 1 }), await save({ n: 2 }, { actor: null, meta: { a: 3 } })];
      }),
    );
    expect(results.map(byOf)).toEqual([
      { actor: "inner", origin: "web", meta: { a: 1, b: 2 } },
      { actor: null, origin: "web", meta: { a: 3, b: 2 } },
    ]);
  });

  test("100 interleaved scopes, some throwing, each sign their own revision", async () => {
    const { history, save, trail } = setUp();
    const outcomes = await Promise.allSettled(
      upTo(100).map((n) =>
        history.run({ actor: `user:${n}` }, async () => {
          for (let waits = n % 4; waits > 0; waits--) await tick();
          await save({ n });
          if (n % 5 === 0) throw new Error("the request failed");
        }),
      ),
    );
    expect(outcomes.filter(({ status }) => status === "rejected")).toHaveLength(20);
    const revisions = await trail.list();
    expect(revisions).toHaveLength(100);
    expect(revisions.filter(({ actor, data }) => actor !== `user:${data.n}`)).toEqual([]);
    expect(byOf(await save({}))).toEqual(NOBODY);
  });

  test("a trail takes the scope of each call, not of its making", async () => {
    const { history, save } = setUp();
    await save({});
    const trail = history.run({ actor: "maker" }, () => history.of("Post", 1));
    const { revision } = await history.run({ actor: "caller" }, () => trail.markDeleted());
    expect(revision.actor).toBe("caller");
  });

  test("one history's scope does not reach another", async () => {
    const result = await setUp().history.run({ actor: "ada" }, () => setUp().save({}));
    expect(byOf(result)).toEqual(NOBODY);
  });
});

describe("using", () => {
  test("a view's values beat the ambient ones, lose to a call's, and stay in the view", async () => {
    const { history, save } = setUp();
    const view = history.using({ actor: "view", meta: { a: 1 } }).using({ meta: { b: 2 } });
    const inside = await history.run({ actor: "run", origin: "web" }, () =>
      view.store({ n: 1 }, KEY),
    );
    expect(byOf(inside)).toEqual({ actor: "view", origin: "web", meta: { a: 1, b: 2 } });
    expect((await view.of("Post", 1).markDeleted({ actor: "call" })).revision.actor).toBe("call");
    expect(byOf(await save({ n: 2 }))).toEqual(NOBODY);
  });

  test("a view with another storage reads and writes only there", async () => {
    const { history, rows } = setUp();
    const view = history.using({ storage: memoryStorage() });
    await view.store({}, KEY);
    expect(await view.of("Post", 1).list()).toHaveLength(1);
    expect(await rows()).toEqual([]);
  });
});

test.each([
  ["using", (history, scope, work) => work(history.using(scope))],
  ["run", (history, scope, work) => history.run(scope, () => work(history))],
])("storageOptions from `%s` reach every method as the very same object", async (_, within) => {
  const inner = memoryStorage();
  const storageOptions = Object.freeze({ tenant: 7 });
  const seen = new Set();
  const spy = (name) => [
    name,
    (...given) => (seen.add(`${name} ${given.at(-1) === storageOptions}`), inner[name](...given)),
  ];
  const storage = Object.fromEntries(["store", "list", "get", "remove"].map(spy));
  await within(setUp({ storage }).history, { storageOptions }, async (history) => {
    const trail = history.of("Post", 1);
    await history.storeMany([{ n: 1 }, { n: 2 }], KEY);
    await trail.revert(1);
    await trail.list({ limit: 1, changes: true });
    await trail.at(new Date(0));
    await trail.erase();
  });
  expect([...seen].sort()).toEqual(["get true", "list true", "remove true", "store true"]);
});

test.each([
  ["actor", "ada", ""],
  ["origin", "web", null],
  ["meta", { why: "typo" }, {}],
])("with `%s` required, every write without it is refused", async (name, given, empty) => {
  const { history, save, trail, rows } = setUp({ required: [name] });
  await save({ n: 1 }, { [name]: given });
  await history.run({ [name]: given }, () => save({ n: 2 }));
  await history.using({ [name]: given }).store({ n: 3 }, KEY);
  for (const write of [
    () => save({ n: 3 }),
    () => save({ n: 4 }, { [name]: empty }),
    () => history.storeMany([{ n: 4 }], KEY),
    () => trail.patch([]),
    () => trail.revert(1),
    () => trail.markDeleted(),
  ]) {
    expect(await failure(write)).toMatchObject({ code: "INVALID_VALUE", path: `/${name}` });
  }
  expect(await rows()).toHaveLength(3);
});
