import { memoryStorage } from "revtrail/memory";
import { expect, test } from "vitest";
import { KEY, setUp } from "./support.js";

/** Like an ORM's query: nothing happens until `then` or `exec` is called. */
class Query {
  #start;
  steps = [];
  constructor(start) {
    this.#start = start;
  }
  where(step) {
    this.steps.push(step);
    return this;
  }
  exec() {
    return this.#start(this.steps);
  }
  then(resolve, reject) {
    return this.exec().then(resolve, reject);
  }
}

const actorOf = async (result) => (await result).revision.actor;

test("a lazy query that `run` returns has the actor of that run, not the outer one", async () => {
  const { history, save } = setUp();
  const inner = () => history.run({ actor: "inner" }, () => new Query(() => save({})));
  expect(await history.run({ actor: "outer" }, async () => actorOf(inner()))).toBe("inner");
});

test("it stays lazy, and keeps its scope while the caller builds on it and starts it", async () => {
  const { history, save, rows } = setUp();
  const query = history.run({ actor: "ada" }, () => new Query((steps) => save({ steps })));
  expect([query instanceof Query, await rows()]).toEqual([true, []]);
  const { revision } = await query.where("a").where("b").exec();
  expect([revision.actor, revision.data.steps]).toEqual(["ada", ["a", "b"]]);
});

test("the caller's own callbacks do not inherit that scope", async () => {
  const { history, save } = setUp();
  const first = history.run({ actor: "ada" }, () => Object.freeze(new Query(() => save({ n: 1 }))));
  const both = first.then(async ({ revision }) => [revision.actor, await actorOf(save({ n: 2 }))]);
  expect(await both).toEqual(["ada", null]);
});

test("a lazy subclass of Promise runs in the scope", async () => {
  const { history, save } = setUp();
  class LazyPromise extends Promise {
    then(resolve, reject) {
      return save({}).then(resolve, reject);
    }
  }
  expect(await actorOf(history.run({ actor: "ada" }, () => new LazyPromise(() => {})))).toBe("ada");
});

test("an async generator runs in the scope", async () => {
  const { history, save } = setUp();
  const results = history.run({ actor: "ada" }, async function* () {
    for (const n of [1, 2]) yield actorOf(save({ n }));
  });
  const actors = [];
  for await (const actor of results) actors.push(actor);
  expect(actors).toEqual(["ada", "ada"]);
});

test("a lazy query that a transaction's work returns joins the transaction", async () => {
  const inner = memoryStorage();
  const optionsSeen = [];
  const storage = {
    ...inner,
    store: (revision, options) => (optionsSeen.push(options), inner.store(revision)),
    transaction: (work) => work("in a transaction"),
  };
  const { history } = setUp({ storage });
  await history.transaction(() => new Query(() => history.store({}, KEY)));
  expect(optionsSeen).toEqual(["in a transaction"]);
});

test.each([[Promise.resolve()], [{ plain: true }], [undefined]])(
  "%o is returned as it is",
  (result) => {
    expect(setUp().history.run({}, () => result)).toBe(result);
  },
);
