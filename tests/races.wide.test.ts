import { verify } from "revtrail";
import { describe, expect, test } from "vitest";
import { node, upTo } from "./support/run.js";
import { freshNamespace, historyOn, setups, urlOf } from "./support/setups.js";
import { byTier } from "./support/tiers.js";

const { writers, steps } = byTier({
  narrow: { writers: 4, steps: 50 },
  full: { writers: 8, steps: 200 },
});
const total = writers * steps;

describe.each(setups("postgres", "redis", "mongodb", ...byTier({ narrow: [], full: ["sqlite"] })))(
  "$name",
  (setup) => {
    test(`${writers} processes that start together write ${total} revisions of one record, and exit by themselves`, async () => {
      const namespace = freshNamespace();
      const env = { REVTRAIL_URL: urlOf(setup, namespace) };
      const outputs = await Promise.all(
        upTo(writers).map((writer) =>
          node(["tests/programs/writer.js", namespace, `${writer}`, `${steps}`], { env }),
        ),
      );

      const history = historyOn(setup, { namespace });
      const revisions = await history.of("Counter", 1).list({ order: "oldest" });
      expect(revisions.map(({ number }) => number)).toEqual(upTo(total));
      expect(revisions.map(({ parent }) => parent)).toEqual([
        null,
        ...revisions.slice(0, -1).map(({ cid }) => cid),
      ]);
      outputs.forEach((output, index) => {
        const own = JSON.parse(output).map((number) => revisions[number - 1].data);
        expect(own).toEqual(upTo(steps).map((step) => ({ writer: `${index + 1}`, step })));
      });
      expect(await verify(history)).toEqual({ ok: true, checked: total, problems: [] });
    });
  },
);

describe.each(setups())("$name", (setup) => {
  test("50 stores to a new record from five connections are each told their own number", async () => {
    const namespace = freshNamespace();
    const histories = upTo(5).map(() => historyOn(setup, { namespace }));
    const results = await Promise.all(
      upTo(50).map((n) => histories[n % 5].store({ id: 1, n }, { type: "Post" })),
    );

    const listed = await histories[0].of("Post", 1).list({ order: "oldest" });
    expect(listed.map(({ number }) => number)).toEqual(upTo(50));
    expect(results.map(({ revision }) => listed[revision.number - 1].data.n)).toEqual(upTo(50));
  });

  test("writes that share a batch keep their own actors", async () => {
    const history = historyOn(setup);
    await Promise.allSettled(
      upTo(100).map((n) =>
        history.run({ actor: `user:${n}` }, async () => {
          await history.store({ id: n }, { type: "Post" });
          if (n % 3 === 0) throw new Error("the request failed later on");
        }),
      ),
    );
    const actors = await Promise.all(
      upTo(100).map(async (n) => (await history.of("Post", n).newest()).actor),
    );
    expect(actors).toEqual(upTo(100).map((n) => `user:${n}`));
    expect((await history.store({ id: 0 }, { type: "Post" })).revision.actor).toBeNull();
  });
});
