import { BSON } from "mongodb";
import { createHistory } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { bsonCodecs, bsonCodecsFor } from "revtrail/mongodb";
import { expect, test } from "vitest";

const hex = "65f1c0ffee0123456789abcd";

// The stored forms are permanent.
test.each([
  [new BSON.ObjectId(hex), "ObjectId", hex],
  [
    new BSON.Decimal128("1234567890.12345678901234567890"),
    "Decimal128",
    "1234567890.12345678901234567890",
  ],
  [BSON.Long.fromString("-9223372036854775808"), "Long", ["-9223372036854775808", false]],
  [BSON.Long.MAX_UNSIGNED_VALUE, "Long", ["18446744073709551615", true]],
  [new BSON.Int32(7), "Int32", 7],
  [new BSON.Double(7), "Double", 7],
  [new BSON.Double(-0), "Double", "-0"],
  [new BSON.Double(NaN), "Double", { "$rt:number": "NaN" }],
  [new BSON.Binary(Buffer.from([0, 255]), 128), "Binary", [128, "AP8="]],
  [
    new BSON.UUID("00112233-4455-6677-8899-aabbccddeeff"),
    "Binary",
    [4, "ABEiM0RVZneImaq7zN3u/w=="],
  ],
  [new BSON.Timestamp({ t: 4_000_000_000, i: 2 }), "Timestamp", { t: 4_000_000_000, i: 2 }],
  [new BSON.BSONRegExp("a.b", "ix"), "BSONRegExp", ["a.b", "ix"]],
  [/a\/b/gi, "RegExp", ["a\\/b", "gi"]],
  [new BSON.BSONSymbol("s"), "BSONSymbol", "s"],
  [new BSON.Code("x + 1", { x: 1 }), "Code", { code: "x + 1", scope: { x: 1 } }],
  [
    new BSON.DBRef("users", new BSON.ObjectId(hex), "app"),
    "DBRef",
    { collection: "users", oid: { "$rt:codec:ObjectId": hex }, db: "app", fields: {} },
  ],
  [new BSON.MinKey(), "MinKey", null],
  [new BSON.MaxKey(), "MaxKey", null],
])("%o comes back as itself", async (value, name, stored) => {
  const storage = memoryStorage();
  const history = createHistory({ storage, codecs: bsonCodecs });
  await history.store({ _id: new BSON.ObjectId(hex), value }, { type: "Doc" });

  const { data } = await history.of("Doc", hex).newest();
  expect(data.value.constructor).toBe(value.constructor);
  expect(data.value).toEqual(value);
  expect(JSON.parse((await storage.get({ type: "Doc", id: hex }, 1)).data).value).toEqual({
    [`$rt:codec:${name}`]: stored,
  });
});

test("data that only looks like BSON stays plain", async () => {
  const record = { id: 1, a: { _bsontype: "ObjectId" }, b: { $ref: "users", $id: 1 } };
  const history = createHistory({ storage: "memory:", codecs: bsonCodecs });
  await history.store(record, { type: "Doc" });
  expect((await history.of("Doc", 1).newest()).data).toStrictEqual(record);
});

test("`bsonCodecsFor` reads values back as the classes of the given library", async () => {
  class OtherObjectId extends BSON.ObjectId {}
  const codecs = bsonCodecsFor({ ...BSON, ObjectId: OtherObjectId });
  const history = createHistory({ storage: "memory:", codecs });
  await history.store({ id: 1, author: new BSON.ObjectId(hex) }, { type: "Doc" });

  const { author } = (await history.of("Doc", 1).newest()).data;
  expect(author).toBeInstanceOf(OtherObjectId);
  expect(author.toHexString()).toBe(hex);
});

test.each([undefined, { ObjectId: BSON.ObjectId }])("`bsonCodecsFor` refuses %o", (library) => {
  expect(() => bsonCodecsFor(library)).toThrow(
    expect.objectContaining({ code: "INVALID_CONFIG", message: expect.stringContaining("BSON") }),
  );
});
