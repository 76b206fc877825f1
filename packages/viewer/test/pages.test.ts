import fc from "fast-check";
import { Decimal128 } from "mongodb";
import { createHistory, prune, shortId } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { bsonCodecs } from "revtrail/mongodb";
import { expect, test, vi } from "vitest";
import { diffWords } from "../src/word-diff.js";
import { MARKUP, storeMarkup, viewerOf } from "./support.js";

const type = "Order";
const day = (number) => new Date(Date.UTC(2024, 2, number));

async function shop(options) {
  const app = viewerOf(createHistory({ storage: "memory:", ...options }));
  const { history } = app;
  const order = { id: 1, note: "Leave it at the front door", lines: [{ name: "Tea", count: 1 }] };
  await history.store(order, { type, actor: "ann", at: day(1) });
  const by = { actor: "bob", at: day(2), meta: { transaction: "t/1" } };
  const { revision } = await history.store(
    { ...order, note: "Leave it at the back door", lines: [{ name: "Tea", count: 2 }] },
    { type, ...by },
  );
  await history.store({ id: 2 }, { type, ...by });
  await history.of(type, 2).markDeleted({ actor: "cy", at: day(3) });
  return { ...app, revision };
}

test.each([
  ["", ["Order 2", "Order 2", "Order 1", "Order 1"]],
  ["?actor=ann", ["Order 1"]],
  ["?field=note&event=update&type=Order", ["Order 1"]],
  ["?since=2024-03-02&until=2024-03-02T01:00:01%2B01:00&actor=", ["Order 1", "Order 2"]],
  ["/transactions/t%2F1", ["Order 2", "Order 1"]],
])("the list at %j has its revisions", async (path, names) => {
  const { read } = await shop();
  expect((await read(path)).match(/(?<=(Created|Changed|Deleted) )Order \d/g).sort()).toEqual(
    names.sort(),
  );
});

test.each([
  ["/records", "Order"],
  ["/records/Order", "1 2 revisions · bob"],
  ["/records/Order?show=deleted", "2 2 revisions · cy"],
  ["/records/Order/1", "Its chain verifies"],
  ["/records/Order/1/", "Leave it at the front back door"],
  ["/records?type=Order&id=1", "lines › item 1 (Tea) › count from 1 → to 2"],
  [
    "/records/Order/1?view=fields",
    "id 1 ann 2024-03-01 00:00:00 UTC note Leave it at the back door bob",
  ],
  ["/records/Order/1?view=fields&at=2024-03-01T12:00Z", "note Leave it at the front door ann"],
  ["/records/Order/2?view=fields&at=2024-03-04", "no record at that time"],
  [
    "/records/Order/1?view=compare&from=2&to=1",
    "Leave it at the back door Leave it at the front door",
  ],
  ["/records/Order/2", "Deleted 2 revisions"],
  ["?actor=nobody", "Nothing matches"],
])("%s shows %j", async (path, text) => {
  expect(await (await shop()).read(path)).toContain(text);
});

test.each([
  ["/records/Order/9", 404, "has no history"],
  ["/records/Order/9?view=check", 404, "has no history"],
  ["/records/Order/1?view=revision&number=9", 404, "run from 1 to 2"],
  ["/records/Order/1?view=compare&from=x", 400, "not a revision number"],
  ["/records/Order/1?view=constructor", 404, "no such page"],
  ["/records/%00/1", 400, "cannot be used"],
  ["/records/%E0%A4%A/1", 404, "no such page"],
  ["?since=2024-02-30", 400, "not a time"],
  ["?event=x", 400, "must be one of"],
  ["?cursor=x", 400, "cannot be used"],
  ["/r/aaaaaaaaaaaa", 404, "No revision has this link"],
  ["/transactions/x", 404, "No change has this transaction"],
  ["x/records", 404, "no such page"],
])("%s is a page with the status %i", async (path, status, text) => {
  expect(await (await shop()).open(path)).toMatchObject({
    status,
    html: expect.stringContaining(text),
  });
});

test("a short id leads to its revision", async () => {
  const { open, revision } = await shop();
  expect((await open(`/r/${shortId(revision.cid)}`)).headers.get("location")).toBe(
    "/history/records/Order/1?view=revision&number=2",
  );
});

test("a pruned trail says what is not known", async () => {
  const { history, read } = await shop();
  await prune(history, { keep: 1 });
  expect(await read("/records/Order/1")).toMatch(/1 older pruned.*the old values are not known/);
  expect(await read("/records/Order/1?view=fields")).toContain("id 1 before the oldest revision");
});

test("a damaged trail is shown as damaged", async () => {
  const storage = memoryStorage();
  const { read } = await shop({ storage });
  await storage.rewrite({ type, id: "1" }, 1, '{"id":7}');
  expect(await read("/records/Order/1")).toContain("Its chain is damaged");
  await storage.rewrite({ type, id: "1" }, 1, "{");
  expect(await read("/records/Order/1")).toContain("A part of this history is damaged");
  expect(await read("/records/Order/1?view=check")).toContain(
    "Revision 1 its `data` does not match",
  );
});

test("on a storage with three methods, a record opens, and a search says why it cannot", async () => {
  const { store, list, get } = memoryStorage();
  const { open, read } = await shop({ storage: { store, list, get } });
  expect(await read("/records/Order/1?view=fields")).toContain("back door bob");
  expect([(await open("/records")).status, (await open("")).status]).toEqual([200, 501]);
});

test("values of any class are readable, also without their codec", async () => {
  const storage = memoryStorage();
  class Item {
    toString = () => "no help";
  }
  const types = {
    Order: { revive: (data) => Object.assign(new Item(), data, { toString: undefined }) },
  };
  const { history, read } = viewerOf(createHistory({ storage, codecs: bsonCodecs, types }));
  const data = {
    total: new Decimal128("19.90"),
    big: 2n ** 64n,
    on: day(1),
    file: Buffer.alloc(3),
    all: new Set([NaN]),
    n: 1,
  };
  await history.store(data, { type, id: 1 });
  await history.store({ ...data, n: "1" }, { type, id: 1 });
  const expected =
    "total 19.90 big 18446744073709551616 on 2024-03-01 00:00:00 UTC file 3 bytes all NaN";
  expect(await read("/records/Order/1")).toContain(expected);
  expect(await read("/records/Order/1")).toContain("from 1 → to “1”");
  expect(
    await viewerOf(createHistory({ storage, keepUnknownCodecs: true })).read("/records/Order/1"),
  ).toContain(expected);
});

test("stored text never becomes markup", async () => {
  const { history, open } = viewerOf();
  await storeMarkup(history);
  const name = encodeURIComponent(MARKUP);
  const views = ["timeline", "revision", "fields", "compare", "check"].map(
    (view) => `/records/${name}/${name}?view=${view}`,
  );
  for (const path of [
    "",
    `?actor=${name}`,
    "/records",
    `/records/${name}`,
    `/transactions/${name}`,
    ...views,
  ]) {
    const { status, html } = await open(path);
    expect([status, html.match(/<script|<img/g)], path).toEqual([200, ["<script"]]);
    expect(
      html.replace(/<head>.*<\/head>|<option.*?<\/option>|<(?:"[^"]*"|[^>"])*>/gs, ""),
      path,
    ).not.toContain("\u202e");
  }
});

test("the page of a long trail reads only a few revisions", async () => {
  const storage = memoryStorage();
  const { history, read } = viewerOf(createHistory({ storage }));
  await history.storeMany(
    Array.from({ length: 3000 }, (_, n) => ({ id: 1, n })),
    { type },
  );
  const spies = [vi.spyOn(storage, "list"), vi.spyOn(storage, "get")];
  for (const view of ["timeline", "fields", "compare"]) {
    expect(await read(`/records/Order/1?view=${view}`)).toContain("Check its chain");
  }
  const answers = await Promise.all(
    spies.flatMap(({ mock }) => mock.results.map(({ value }) => value)),
  );
  expect(answers.flat().length).toBeLessThan(150);
  expect(await read("/records/Order/1?view=fields&authors=yes")).toContain("Last changed by");
});

test("the pages of a large record are small, and its JSON is whole", async () => {
  const { history, open } = viewerOf();
  const data = {
    text: "many words ".repeat(180_000),
    items: Array.from({ length: 100_000 }, (_, n) => n),
  };
  for (const word of ["a", "b", "c"])
    await history.store({ ...data, text: `${data.text}${word}` }, { type, id: 1 });
  for (const path of [
    "",
    ...["timeline", "fields", "compare", "revision&number=1"].map(
      (view) => `/records/Order/1?view=${view}`,
    ),
  ]) {
    expect((await open(path)).html.length, path).toBeLessThan(40_000);
  }
  expect((await open("/records/Order/1")).html).toContain('rel="next"');
  expect(JSON.parse((await open("/records/Order/1?view=json")).html).data.text).toBe(
    `${data.text}c`,
  );
});

test("a comparison by word spells out both texts", () => {
  const text = fc
    .array(fc.constantFrom("a", "ab", " ", " ", "\n", "😀", "😁", "long word "), { maxLength: 30 })
    .map((parts) => parts.join(""));
  let compared = 0;
  const spells = fc.property(text, text, text, (same, before, after) => {
    const pieces = diffWords(same + before + same, same + after + same);
    if (!pieces) return;
    compared++;
    const without = (kind) =>
      pieces.flatMap((piece) => (piece.kind === kind ? [] : piece.text)).join("");
    expect([without("added"), without("removed")]).toEqual([
      same + before + same,
      same + after + same,
    ]);
  });
  fc.assert(spells, { seed: 1, numRuns: 300 });
  expect(compared).toBeGreaterThan(100);
});
