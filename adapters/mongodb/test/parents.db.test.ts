import { beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { upTo } from "../../../tests/support/run.js";
import { servers } from "../../../tests/support/servers.js";
import { isInsert, openApp, type } from "./app.js";

const deployments = [
  { name: "a standalone server", url: servers.mongodb },
  { name: "a replica set", url: servers.mongodbReplicaSet },
];

/** Counts the times that `work` waited for the server. Requests that are sent together count once. */
async function roundTripsOf(client, work) {
  let open = 0;
  let count = 0;
  const started = () => void (open++ === 0 && count++);
  const ended = () => void open--;
  client.on("commandStarted", started).on("commandSucceeded", ended).on("commandFailed", ended);
  await work();
  client.off("commandStarted", started).off("commandSucceeded", ended).off("commandFailed", ended);
  return count;
}

describe.each(deployments)("on $name", ({ url }) => {
  beforeEach(({ skip }) => skip(!url));

  function twoApps(options = {}) {
    const one = openApp(url, options);
    return [one, openApp(url, { namespace: one.namespace })];
  }

  test("a write starts a new trail if its record is erased after its read", async () => {
    const [writer, eraser] = twoApps();
    for (const n of [1, 2]) await writer.store(n);
    writer.beforeNextInsert(() => eraser.trail.erase());
    await writer.store(3);
    await writer.expectTrail([3]);
  });

  test("a write follows the new trail if its record is erased and written again after its read", async () => {
    const [writer, eraser] = twoApps();
    await writer.store("old");
    writer.beforeNextInsert(() => eraser.trail.erase().then(() => eraser.store("new")));
    await writer.store("late");
    await writer.expectTrail(["new", "late"]);
  });

  test("a guess does not take a number whose tombstone has expired", async () => {
    const [writer, other] = twoApps();
    await writer.store(1);
    for (const n of [2, 3]) await other.store(n);
    await other.collection.deleteMany({ number: { $lt: 3 } });
    expect((await writer.store(4)).revision.number).toBe(4);
  });

  test("in a batch, only the write that has lost its parent starts again", async () => {
    const [writer, other] = twoApps();
    await Promise.all(upTo(5).map((id) => writer.store(1, id)));
    writer.beforeNextInsert(() => other.collection.deleteMany({ id: "3" }));
    const results = await Promise.all(upTo(5).map((id) => writer.store(2, id)));
    expect(results.map(({ revision }) => revision.number)).toEqual([2, 2, 1, 2, 2]);
    expect(results.map(({ changed }) => changed)).toEqual([true, true, true, true, true]);
    expect(await other.collection.countDocuments()).toBe(9);
  });

  test("a batch does not take another process's identical revisions for its own", async () => {
    vi.useFakeTimers({ toFake: ["Date"] });
    onTestFinished(() => vi.useRealTimers());
    const [one, other] = twoApps();
    for (const id of [1, 2]) await one.history.store({ id, items: [] }, { type });
    const append = [{ op: "add", path: "/items/-", value: "x" }];
    const appendToBoth = ({ history }) =>
      Promise.all([1, 2].map((id) => history.of(type, id).patch(append)));

    one.beforeNextInsert(() => appendToBoth(other));
    const results = await appendToBoth(one);
    expect(results.map(({ revision }) => revision.data.items.join())).toEqual(["x,x", "x,x"]);
  });

  test("text that looks like an expression is stored as text", async () => {
    const { history } = openApp(url);
    const options = { type: "$$ROOT", id: "$record", actor: "$cid" };
    for (const n of [1, 2]) await history.store({ $n: n }, options);
    expect(await history.of("$$ROOT", "$record").newest()).toMatchObject({
      ...options,
      number: 2,
      data: { $n: 2 },
    });
  });

  test("at first a write takes two round trips, whether its guess is right, wrong or absent", async () => {
    const [writer, other] = twoApps({ client: { monitorCommands: true } });
    await writer.store(1);
    await other.store(1, 2);
    // Opens the connections for reads that are sent together.
    await Promise.all(
      upTo(3).map(() => writer.collection.findOne({ $where: "sleep(20) || true" })),
    );

    /** A busy machine can cause a retry, so this takes the best of a few tries. */
    async function fewest(prepare) {
      const counts = [];
      for (const id of upTo(3).map(() => crypto.randomUUID())) {
        await prepare(id);
        counts.push(await roundTripsOf(writer.client, () => writer.store("next", id)));
      }
      return Math.min(...counts);
    }
    expect({
      right: await fewest((id) => writer.store(1, id)),
      wrong: await fewest((id) => writer.store(1, id).then(() => other.store(2, id))),
      absent: await fewest((id) => other.store(1, id)),
    }).toEqual({ right: 2, wrong: 2, absent: 2 });
  });

  describe("after many right guesses", () => {
    async function trustedWriter() {
      const [writer, other] = twoApps({ client: { monitorCommands: true } });
      for (const n of [1, 2]) await Promise.all(upTo(20).map((id) => writer.store(n, id)));
      return [writer, other];
    }

    test("a write takes one round trip", async () => {
      const [{ client, store }] = await trustedWriter();
      const counts = [];
      for (const n of [3, 4, 5]) counts.push(await roundTripsOf(client, () => store(n)));
      expect(Math.min(...counts)).toBe(1);
    });

    test.each([
      { wrong: "is not the newest", change: (other) => other.store(3), values: [1, 2, 3] },
      { wrong: "is gone", change: (other) => other.collection.deleteMany({ id: "1" }), values: [] },
      {
        wrong: "has another cid",
        async change(other) {
          await other.collection.deleteOne({ id: "1", number: 2 });
          await other.store("rival");
        },
        values: [1, "rival"],
      },
    ])("the insert itself refuses a parent that $wrong", async ({ change, values }) => {
      const [writer, other] = await trustedWriter();
      await change(other);
      await writer.store("next");
      await writer.expectTrail([...values, "next"]);
    });

    test("the insert itself refuses a first revision for a trail that starts late", async () => {
      const [writer, other] = await trustedWriter();
      for (const n of [1, 2]) await other.store(n, "late");
      await other.collection.deleteOne({ id: "late", number: 1 });
      expect((await writer.store(3, "late")).revision.number).toBe(3);
    });
  });

  test("a batch looks at one document of each trail, however long that is", async () => {
    const { client, collection, store } = openApp(url, { client: { monitorCommands: true } });
    for (const n of upTo(5)) await Promise.all([store(n, 1), store(n, 2)]);
    const pipelines = [];
    client.on(
      "commandStarted",
      ({ command }) => command.pipeline && pipelines.push(command.pipeline),
    );
    await Promise.all([store(6, 1), store(6, 2)]);

    expect(pipelines).not.toEqual([]);
    for (const pipeline of [...pipelines]) {
      const reading = pipeline.filter((stage) => !stage.$merge);
      const { stages, executionStats } = await collection.aggregate(reading).explain();
      const stats = executionStats ?? stages[0].$cursor.executionStats;
      expect(stats.totalDocsExamined).toBeLessThanOrEqual(2);
    }
  });

  test("writes at the same time share an insert", async () => {
    const { client, store } = openApp(url, { client: { monitorCommands: true } });
    await Promise.all(upTo(20).map((id) => store(1, id)));
    const sizes = [];
    client.on("commandStarted", (event) => {
      if (isInsert(event)) sizes.push(event.command.pipeline[0].$match.record.$in?.length ?? 1);
    });
    await Promise.all(upTo(20).map((id) => store(2, id)));
    expect(Math.max(...sizes)).toBeGreaterThan(1);
  });
});
