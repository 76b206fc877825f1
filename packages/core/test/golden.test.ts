import canonicalize from "canonicalize";
import { base32 } from "multiformats/bases/base32";
import { createHmac } from "node:crypto";
import { contentId, shortId } from "revtrail/core";
import { describe, expect, test } from "vitest";
import { GOLDEN, goldenRows } from "./golden-files.js";
import { codeOf, independentCid, Money, moneyCodec, setUp, T0 } from "./support.js";

const SECRET = "golden sécret";
const OPTIONS = {
  now: () => T0,
  codecs: [moneyCodec],
  secret: SECRET,
  types: { User: { omit: ["token", "/codes/*"], redact: ["password", "/keys/*"] } },
};

/** An empty history, or one that holds the rows of a golden file. */
async function open(name = undefined) {
  const made = setUp(OPTIONS);
  for (const row of name ? goldenRows(name) : []) await made.storage.store(row);
  return made;
}

const VALUES = {
  empty: {},
  json: { z: null, yes: true, no: false, list: [1, "1", [], {}], nested: { b: 1, a: 2 } },
  numbers: {
    all: [
      0,
      -1,
      0.1,
      1e-6,
      1e-7,
      1.5e-10,
      1e20,
      1e21,
      2 ** 53,
      5e-324,
      Number.MAX_VALUE,
      0.1 + 0.2,
    ],
  },
  text: { escapes: '"\\/\b\f\n\r\t\x1f', raw: "é日本😀\u2028\x7f" },
  "key order": { 9: 1, 10: 2, "\ufb01": 3, "😀": 4, a: 5, B: 6, "": 7 },
  dates: {
    date: new Date("2024-01-02T03:04:05.678Z"),
    text: "2024-01-02T03:04:05.678Z",
    far: new Date(8.64e15),
    invalid: new Date(NaN),
  },
  bigints: { all: [0n, -12n, 12345678901234567890n] },
  "not finite": { all: [NaN, Infinity, -Infinity] },
  bytes: {
    bytes: Uint8Array.of(0, 251, 255, 62),
    none: Uint8Array.of(),
    buffer: Buffer.from("hi"),
  },
  collections: {
    set: new Set([2, "a", 1n]),
    map: new Map([
      ["b", new Set()],
      [1, null],
      [{ k: 1 }, new Map()],
    ]),
  },
  "awkward text": { nul: "a\0", lone: "\ud800" },
  "escaped keys": { "$rt:date": "x", "a\0": 1, "\udc00": 2, '$rt:"a"': 3, $rt: "$rt:date" },
  "odd keys": {
    ["__proto__"]: { a: 1 },
    constructor: 2,
    toJSON: 3,
    "a.b": 4,
    $set: 5,
    "a/b": 6,
    "~0": 7,
  },
  codec: { price: new Money(999n, "EUR") },
  "left out": {
    missing: undefined,
    method() {},
    symbol: Symbol(),
    list: [undefined, () => {}],
    zero: -0,
    url: new URL("https://example.com"),
    boxed: Object(1),
  },
};
const READ_BACK = {
  ...VALUES,
  "left out": { list: [null, null], zero: 0, url: "https://example.com/", boxed: 1 },
};

describe("values", () => {
  const rows = goldenRows("values");

  test("each case has a golden revision", () => {
    expect(rows.map(({ id }) => id)).toEqual(Object.keys(VALUES));
  });

  test.each(rows)("$id is written as its golden revision", async (row) => {
    const { history, storage } = await open();
    await history.store(VALUES[row.id], { type: "Value", id: row.id });
    expect(await storage.get(row, 1)).toStrictEqual(row);
    expect(await contentId(VALUES[row.id], { codecs: [moneyCodec] })).toBe(row.contentId);
  });

  test.each(rows)("$id is read from its golden revision", async ({ id }) => {
    const { history } = await open("values");
    const { data, fields } = await history.of("Value", id).newest();
    expect(Object.entries(data)).toStrictEqual(Object.entries(READ_BACK[id]));
    expect(fields).toEqual(Object.keys(READ_BACK[id]));
  });
});

describe("record ids", () => {
  const objectId = { toHexString: () => "507f1f77bcf86cd799439011" };
  const ids = [7, 12345678901234567890n, "é 😀", objectId, ["acme", 7], [["a", "b"], 'c"d']];

  test("they are written as in the golden revisions", async () => {
    const { history, storage } = await open();
    const results = await history.storeMany(
      ids.map((id) => ({ id, toJSON: () => ({}) })),
      { type: "Key" },
    );
    const rows = await Promise.all(results.map(({ revision }) => storage.get(revision, 1)));
    expect(rows).toStrictEqual(goldenRows("ids"));
  });

  test("they find the golden revisions", async () => {
    const { history } = await open("ids");
    const found = await Promise.all(ids.map((id) => history.of("Key", id).newest()));
    expect(found.map(({ cid }) => cid)).toEqual(goldenRows("ids").map(({ cid }) => cid));
  });
});

describe("redaction", () => {
  const digestOf = (encoded) =>
    base32.baseEncode(
      createHmac("sha256", SECRET)
        .update(canonicalize(["User", "7", encoded]))
        .digest(),
    );
  const [password, key] = ["hunter2", { z: { "$rt:bigint": "1" }, a: 2 }].map(digestOf);
  const [row] = goldenRows("redaction");

  test("it is written as the golden revision", async () => {
    const { history, storage } = await open();
    const user = {
      name: "Ada",
      token: "t",
      password: "hunter2",
      keys: [{ z: 1n, a: 2 }],
      codes: [1],
    };
    await history.store(user, { type: "User", id: 7 });
    expect(await storage.get(row, 1)).toStrictEqual(row);
  });

  test("the golden digests are HMACs of the type, the id and the value", () => {
    expect(JSON.parse(row.data)).toMatchObject({
      password: { "$rt:redacted": password },
      keys: [{ "$rt:redacted": key }],
    });
  });

  test("it is read as the start of each digest", async () => {
    const { history } = await open("redaction");
    expect((await history.of("User", 7).newest()).data).toEqual({
      name: "Ada",
      password: `[redacted ${password.slice(0, 12)}]`,
      keys: [`[redacted ${key.slice(0, 12)}]`],
      codes: [null],
    });
  });
});

describe("events", () => {
  const key = { type: "Post", id: "hello" };
  const first = { title: "Hello", draft: true };
  const second = { tags: ["a"], title: "Hello!" };
  const last = { title: "Again", draft: true };
  const by = { actor: "user:7", origin: "api", meta: { z: 1, on: new Date(0) } };
  const at = (seconds) => new Date(T0 + seconds * 1000);

  test("a trail with every event is written as the golden chain", async () => {
    const { history, storage } = await open();
    const trail = history.of("Post", "hello");
    await history.store(first, { ...key, ...by });
    await history.store(second, { ...key, at: at(1), actor: "Zoë" });
    await trail.markDeleted({ at: at(2) });
    await trail.revert(1, { at: at(3) });
    await history.store(first, { ...key, at: at(4), force: true });
    await trail.markDeleted({ at: at(5) });
    await history.store(last, { ...key, at: at(6) });
    expect(await storage.list(key, { order: "oldest" })).toStrictEqual(goldenRows("events"));
  });

  test("the golden chain is read as that trail", async () => {
    const { history } = await open("events");
    const rows = goldenRows("events");
    const expected = [
      { event: "create", data: first, fields: ["title", "draft"], ...by },
      { event: "update", data: second, fields: ["tags", "title", "draft"], actor: "Zoë" },
      { event: "delete", data: second, fields: [] },
      { event: "revert", data: first, fields: ["title", "draft", "tags"] },
      { event: "update", data: first, fields: [] },
      { event: "delete", data: first, fields: [] },
      { event: "create", data: last, fields: ["title"] },
    ].map((revision, index) => ({
      ...key,
      number: index + 1,
      at: at(index),
      actor: null,
      origin: null,
      meta: {},
      contentId: rows[index].contentId,
      cid: rows[index].cid,
      parent: rows[index - 1]?.cid ?? null,
      ...revision,
    }));
    expect(await history.of("Post", "hello").list({ order: "oldest" })).toStrictEqual(expected);
  });
});

describe("content ids", () => {
  const KNOWN = "bafkreihehk6pgn2sisbzyajpsyz7swdc2izkswya2w6hgsftbgfz73l7gi";

  test.each(GOLDEN)("independent libraries give the ids of the golden %s", async (name) => {
    for (const { data, cid, ...header } of goldenRows(name)) {
      expect(await independentCid(JSON.parse(data))).toBe(header.contentId);
      expect(await independentCid(header)).toBe(cid);
    }
  });

  test("a contentId is the CID that IPFS gives the same bytes", async () => {
    expect(await contentId({ key: "value" })).toBe(KNOWN);
  });

  test("a shortId is the 12 characters after the shared start", () => {
    expect(shortId(KNOWN)).toBe("hehk6pgn2sis");
  });

  test.each(["", "hehk6pgn2sis", `${KNOWN}a`, undefined])("shortId refuses %j", async (text) => {
    expect(await codeOf(() => shortId(text))).toBe("INVALID_VALUE");
  });
});
