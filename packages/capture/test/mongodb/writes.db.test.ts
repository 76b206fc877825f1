import {
  Binary,
  BSONRegExp,
  Code,
  Decimal128,
  Double,
  Long,
  MinKey,
  ObjectId,
  Timestamp,
  UUID,
} from "mongodb";
import { find } from "revtrail";
import { describe, expect, test } from "vitest";
import { upTo } from "../../../../tests/support/run.js";
import { servers } from "../../../../tests/support/servers.js";
import { createApp, createCapturedApp } from "./support.js";

const post = (_id, title) => ({ _id, title });
const MIB = 1024 * 1024;

describe.runIf(servers.mongodbReplicaSet)("capture on MongoDB records", () => {
  test("each write with its own document, however fast they follow each other", async () => {
    const { posts, changes } = await createCapturedApp();
    await posts.insertOne(post(1, "a"));
    await posts.updateOne({}, { $set: { title: "b" } });
    await posts.updateMany({}, [{ $set: { title: { $concat: ["$title", "!"] } } }]);
    await posts.replaceOne({}, { title: "c" });
    await posts.replaceOne({}, { title: "c" });
    await posts.deleteMany({});
    await posts.updateOne({ _id: 1 }, { $set: { title: "d" } }, { upsert: true });
    expect(await changes(1)).toEqual([
      ["create", post(1, "a")],
      ["update", post(1, "b")],
      ["update", post(1, "b!")],
      ["update", post(1, "c")],
      ["delete", post(1, "c")],
      ["create", post(1, "d")],
    ]);
  });

  test("one transaction under one name and one time, and nothing of an aborted one", async () => {
    const { client, posts, capture, history, trail } = await createCapturedApp();
    await client.withSession(async (session) => {
      session.startTransaction();
      await posts.insertOne(post(1, "never"), { session });
      await session.abortTransaction();
      // Over 16 MiB, so that the server splits it into several entries of its oplog.
      await session.withTransaction(async () => {
        for (const id of upTo(7)) await posts.insertOne(post(id, "x".repeat(3 * MIB)), { session });
        await posts.updateOne({ _id: 1 }, { $set: { title: "a" } }, { session });
      });
    });
    await posts.insertOne(post(8, "later"));
    await capture.flush();

    const [later, ...together] = (await find(history, {})).revisions;
    expect(together).toHaveLength(8);
    expect(new Set(together.map(({ meta, at }) => `${meta.transaction} ${+at}`)).size).toBe(1);
    expect(later.meta.transaction).not.toBe(together[0].meta.transaction);
    expect((await trail(1)).at(-1).data).toEqual(post(1, "a"));
  });

  test("what was written while no worker ran, and no other collection", async () => {
    const { db, posts, capture, start, history } = await createCapturedApp();
    await capture.close();
    await posts.insertMany([post(1, "a"), post(2, "b")]);
    await db.collection("other").insertOne(post(3, "c"));
    const next = await start();
    expect(await next.status()).toEqual({ waiting: 2, failed: 0, oldest: expect.any(Date) });
    await next.flush();
    const { revisions } = await find(history, {});
    expect(revisions.map(({ id, origin }) => [id, origin]).sort()).toEqual([
      ["1", null],
      ["2", null],
    ]);
    expect(await next.status()).toEqual({ waiting: 0, failed: 0, oldest: null });
  });

  test("a baseline across ids of every kind, and first for a document that changes before its turn", async () => {
    const { posts, start, trail, history } = await createApp();
    const [objectId, uuid, date] = [new ObjectId(), new UUID(), new Date(0)];
    const odd = ["text", objectId, uuid, date, { shop: 7, code: "a" }, Long.MAX_VALUE, true];
    await posts.insertMany([...upTo(2100), ...odd].map((id) => post(id, "old")));
    await posts.updateOne({ _id: null }, { $set: { title: "old" } }, { upsert: true });
    const capture = await start();
    await posts.updateOne({ _id: 2000 }, { $set: { title: "new" } });
    await posts.deleteOne({ _id: 2001 });
    expect((await capture.status()).waiting).toBeGreaterThan(2100);
    await capture.flush();

    const summary = async (id) =>
      (await trail(id)).map(({ event, origin, data }) => [event, origin, data.title]);
    const baseline = ["create", "baseline", "old"];
    expect(await summary(2000)).toEqual([baseline, ["update", null, "new"]]);
    expect(await summary(2001)).toEqual([baseline, ["delete", null, "old"]]);
    const ids = [
      1,
      2100,
      "null",
      "text",
      objectId,
      uuid,
      date.toJSON(),
      [7, "a"],
      2n ** 63n - 1n,
      "true",
    ];
    for (const id of ids) expect(await summary(id)).toEqual([baseline]);
    expect((await history.of("Post", objectId).newest()).data._id).toEqual(objectId);
  });

  const id = new ObjectId();
  const uuid = new UUID();
  const VALUES = {
    _id: 1,
    int: 5,
    fraction: 0.1,
    double: new Double(5),
    zero: new Double(-0),
    small: Long.fromNumber(5),
    large: Long.MAX_VALUE,
    price: new Decimal128("19.90"),
    nested: [{ id, at: new Date(1) }],
    uuid,
    bytes: new Binary(Buffer.from([1, 2]), 128),
    time: new Timestamp({ t: 1, i: 2 }),
    pattern: new BSONRegExp("a b", "x"),
    code: new Code("1"),
    lowest: new MinKey(),
  };
  const NUMBERS = { double: 5, zero: 0, small: 5 };
  const NUMBER_NOTES = { "/double": "Double", "/zero": "-0", "/small": "Long" };

  test("each BSON value as itself, with the type of a number in meta.exact", async () => {
    const { posts, capture, trail } = await createCapturedApp();
    await posts.insertOne(VALUES);
    await posts.updateOne({}, { $set: { int: Long.fromNumber(5) } });
    await capture.flush();
    const [first, second] = await trail(1);
    expect(first.data).toEqual({ ...VALUES, ...NUMBERS });
    expect(first.meta.exact).toEqual(NUMBER_NOTES);
    expect(second.meta.exact).toEqual({ ...NUMBER_NOTES, "/int": "Long" });
  });

  test("plain values for a history with no codecs, with every type in meta.exact", async () => {
    const { posts, capture, trail } = await createCapturedApp({ codecs: [] });
    await posts.insertOne(VALUES);
    await capture.flush();
    const [{ data, meta }] = await trail(1);
    expect(data).toEqual({
      ...VALUES,
      ...NUMBERS,
      large: "9223372036854775807",
      price: "19.90",
      nested: [{ id: id.toHexString(), at: new Date(1) }],
      uuid: uuid.toHexString(),
      bytes: Buffer.from([1, 2]),
      time: { $timestamp: { t: 1, i: 2 } },
      pattern: { $regularExpression: { pattern: "a b", options: "x" } },
      code: { $code: "1" },
      lowest: { $minKey: 1 },
    });
    expect(meta.exact).toEqual({
      ...NUMBER_NOTES,
      ...{ "/large": "Long", "/price": "Decimal128", "/nested/0/id": "ObjectId" },
      ...{ "/uuid": "Binary 4", "/bytes": "Binary 128", "/time": "Timestamp" },
      ...{ "/pattern": "BSONRegExp", "/code": "Code", "/lowest": "MinKey" },
    });
  });

  test("the others while it sets a document aside that is too large, without its omitted values", async () => {
    const { db, posts, capture, changes, errors } = await createCapturedApp({
      types: { Post: { omit: ["token"] } },
    });
    await posts.insertOne({ ...post(1, "x".repeat(5 * MIB)), token: "s3cret" });
    // Both images together are more than the server can send in one event.
    await posts.updateOne({}, { $set: { title: "y".repeat(15.5 * MIB) } });
    await posts.updateOne({}, { $set: { title: "small", token: "z".repeat(9 * MIB) } });
    await posts.insertOne(post(2, "b"));
    expect(await changes(1)).toEqual([["create", post(1, "small")]]);
    expect(await changes(2)).toEqual([["create", post(2, "b")]]);
    expect(await capture.status()).toMatchObject({ waiting: 0, failed: 2 });
    expect(errors.map(({ code, record }) => [code, record.id])).toEqual([
      ["TOO_LARGE", "1"],
      ["TOO_LARGE", "1"],
    ]);
    const [kept] = await db.collection("revisions_capture_failed").find().sort("_id").toArray();
    expect([kept.document.title.length, kept.document.token]).toEqual([5 * MIB, null]);
  });
});
