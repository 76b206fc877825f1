import {
  freePort,
  startMongo,
  startPostgres,
  startProxy,
  startRedis,
} from "@revtrail/test-servers";
import { setTimeout as sleep } from "node:timers/promises";
import { inspect } from "node:util";
import { createHistory, find } from "revtrail";
import { describe, test, vi } from "vitest";
import { upTo } from "./support/run.js";
import { canStart, servers } from "./support/servers.js";
import { freshNamespace } from "./support/setups.js";

// Vitest fails the run on any unhandled error or rejection, so every test here checks that too.

const PASSWORD = "s3cret/p@ss word";
const kinds = [
  { name: "postgres", shared: servers.postgres, start: startPostgres },
  { name: "redis", shared: servers.redis, start: startRedis },
  { name: "mongodb", shared: servers.mongodbReplicaSet, start: startMongo },
].filter(({ name, shared }) => shared && canStart[name]);

function open({ onTestFinished }, storage) {
  const history = createHistory({ storage, namespace: freshNamespace() });
  onTestFinished(() => history.close());
  return history;
}

async function stopping({ onTestFinished }, starting) {
  const thing = await starting;
  onTestFinished(() => thing.stop());
  return thing;
}

function withPassword(url, changes = {}) {
  const parsed = Object.assign(new URL(url), { password: encodeURIComponent(PASSWORD) }, changes);
  if (parsed.protocol === "mongodb:") parsed.username ||= "app";
  return parsed.href;
}

/** Reads, searches, and a long line of writes to one record and to many, all at once. */
async function expectAllToFail(expect, history) {
  const calls = [
    ...upTo(20).map((n) => history.store({ id: 1, n }, { type: "Post" })),
    ...upTo(300).map((id) => history.store({ id }, { type: "Other" })),
    history.of("Post", 1).list(),
    history.of("Post", 1).get(1),
    history.of("Post", 2).erase(),
    find(history),
  ].map((call) =>
    call.then(
      () => "resolved",
      (error) => error,
    ),
  );
  const errors = await Promise.race([
    Promise.all(calls),
    sleep(10_000, ["still waiting"], { ref: false }),
  ]);

  expect(new Set(errors.map((error) => error.code ?? error))).toEqual(new Set(["STORAGE"]));
  const shown = inspect([...new Set(errors)], {
    depth: 8,
    showHidden: true,
    maxArrayLength: null,
    maxStringLength: null,
  });
  expect(errors[0].cause).toBeDefined();
  expect(shown).not.toContain("s3cret");
  return errors[0].message;
}

describe.concurrent.each(kinds)("$name", ({ shared, start }) => {
  test("a server that is down gives STORAGE within 10 seconds, without the password", async (context) => {
    const history = open(context, withPassword(shared, { port: await freePort() }));
    context
      .expect(await expectAllToFail(context.expect, history))
      .toMatch(/ECONNREFUSED|no answer/);
  });

  test("a refused password gives STORAGE within 10 seconds, and is not shown", async (context) => {
    const server = await stopping(context, start({ password: "the-right-one" }));
    const history = open(context, withPassword(server.url));
    context
      .expect(await expectAllToFail(context.expect, history))
      .toMatch(/authentication failed|WRONGPASS/i);
    context
      .expect((await open(context, server.url).store({ id: 1 }, { type: "Post" })).changed)
      .toBe(true);
  });

  test("a server that hangs from the start gives STORAGE within 10 seconds", async (context) => {
    const proxy = await stopping(context, startProxy(shared));
    proxy.hang();
    await expectAllToFail(context.expect, open(context, proxy.url));
  });

  test("a server that hangs later gives STORAGE within 10 seconds, and the same history carries on", async (context) => {
    const proxy = await stopping(context, startProxy(shared));
    const history = open(context, proxy.url);
    await history.storeMany(
      upTo(200).map((id) => ({ id })),
      { type: "Early" },
    );
    proxy.hang();
    await expectAllToFail(context.expect, history);
    proxy.resume();
    const { revision } = await vi.waitFor(
      () => history.store({ id: 1, later: true }, { type: "Early" }),
      30_000,
    );
    context.expect(revision.number).toBe(2);
  });

  test.for([1, 40])(
    "a connection cut before the answer to %i writes loses none and doubles none",
    async (count, context) => {
      const { expect } = context;
      const proxy = await stopping(context, startProxy(shared));
      const history = open(context, proxy.url);
      const storeAll = (text) =>
        Promise.allSettled(upTo(count).map((id) => history.store({ id, text }, { type: "Post" })));
      for (const text of upTo(3)) await storeAll(text);

      const cut = proxy.cutAfterNextWrite("cut-here");
      const outcomes = await storeAll("cut-here");
      await cut;
      for (const { value, reason } of outcomes)
        expect(value?.changed ?? reason.code).toBeOneOf([true, "STORAGE"]);

      // What an app does after an error: the same save again.
      await vi.waitFor(
        async () => expect((await storeAll("cut-here")).filter(({ reason }) => reason)).toEqual([]),
        30_000,
      );
      for (const id of upTo(count)) {
        expect((await history.of("Post", id).list()).map(({ data }) => data.text)).toEqual([
          "cut-here",
          3,
          2,
          1,
        ]);
      }
    },
  );
});

test.for([
  "postgres://app:s3cret@[bad/db",
  "redis://:s3cret@[bad",
  "mongodb://app:s3cret@x@/db",
  "mongodb://app:s3cret@127.0.0.1:0/db?nonsense",
])("the password of the malformed URL %s is not shown", async (url, context) => {
  const error = await open(context, url)
    .of("Post", 1)
    .newest()
    .catch((error) => error);
  context.expect(error.code).toBe("STORAGE");
  context.expect(inspect(error, { depth: 8, showHidden: true })).not.toContain("s3cret");
});
