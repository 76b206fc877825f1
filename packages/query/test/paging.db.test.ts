import { find, findEach, resolve, shortId } from "revtrail";
import { describe, expect, test } from "vitest";
import { FOUR, historyOn, setups } from "../../../tests/support/setups.js";

const range = (count) => Array.from({ length: count }, (_, index) => index + 1);

describe.each(setups(...FOUR, "redis cluster", "sqlite"))("on $name", (setup) => {
  test.each([
    ["all records", {}],
    ["one record", { type: "Post", id: 0 }],
  ])("paging through %s beside a writer gives each revision once", async (_, query) => {
    const history = historyOn(setup, { now: () => new Date(1000) });
    let n = 0;
    const save = () => history.store({ id: ++n % 3, n }, { type: "Post" });
    const stored = (await Promise.all(range(60).map(save))).map(({ revision }) => revision);

    const seen = [];
    let cursor;
    do {
      const [page] = await Promise.all([find(history, { ...query, limit: 7, cursor }), save()]);
      seen.push(...page.revisions);
      cursor = page.next;
    } while (cursor);

    expect(new Set(seen.map(({ cid }) => cid)).size).toBe(seen.length);
    const due = stored.filter(({ id }) => !query.type || id === "0").map(({ cid }) => cid);
    const old = seen.filter(({ data }) => data.n <= 60).map(({ cid }) => cid);
    expect(old.toSorted()).toEqual(due.toSorted());
  });

  test.each([
    ["all records", {}, false],
    ["one record", { type: "Post", id: 1 }, false],
    ["a compact history", {}, true],
  ])("one actor's changes in %s are against the true parent", async (_, query, compact) => {
    const history = historyOn(setup, { compact });
    for (const n of range(9)) {
      const post = { id: 1, n, body: "long enough for a delta ".repeat(4) };
      await history.store(post, { type: "Post", actor: n % 2 ? "bob" : "ann" });
    }
    const byAnn = { ...query, actor: "ann", changes: true, limit: 2 };
    const first = await find(history, byAnn);
    const second = await find(history, { ...byAnn, cursor: first.next });

    expect([...first.revisions, ...second.revisions].map(({ changes }) => changes)).toEqual(
      [8, 6, 4, 2].map((n) => [{ op: "replace", path: "/n", old: n - 1, value: n }]),
    );
  });

  test("findEach gives more than a page, and resolve finds a revision until it is erased", async () => {
    const history = historyOn(setup, { now: () => new Date(1000) });
    const posts = range(300).map((id) => ({ id }));
    const results = await history.storeMany(posts, { type: "Post" });
    const cids = [];
    for await (const { cid } of findEach(history)) cids.push(cid);
    const expected = results.map(({ revision }) => revision.cid);
    expect(cids).toEqual(expected.sort().reverse());

    const { revision } = results[7];
    expect(await resolve(history, revision.cid)).toEqual(revision);
    expect(await resolve(history, shortId(revision.cid))).toEqual(revision);
    await history.of("Post", revision.id).erase();
    expect(await resolve(history, revision.cid)).toBeUndefined();
  });
});
