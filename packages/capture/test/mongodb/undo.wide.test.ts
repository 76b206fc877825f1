import {
  Binary,
  BSONRegExp,
  Code,
  DBRef,
  Decimal128,
  Double,
  Long,
  MinKey,
  ObjectId,
  Timestamp,
  UUID,
} from "mongodb";
import { find, scrub, undo } from "revtrail";
import { bsonCodecs } from "revtrail/mongodb";
import { describe, expect, test } from "vitest";
import { servers } from "../../../../tests/support/servers.js";
import { byTier } from "../../../../tests/support/tiers.js";
import { createCapturedApp } from "./support.js";

const VALUES = {
  int: 5,
  double: new Double(5),
  zero: new Double(-0),
  small: Long.fromNumber(5),
  large: Long.MAX_VALUE,
  price: new Decimal128("19.90"),
  nested: [{ id: new ObjectId(), at: new Date(1), text: "$title" }],
  uuid: new UUID(),
  bytes: new Binary(Buffer.from([1, 2]), 128),
  time: new Timestamp({ t: 1, i: 2 }),
  pattern: new BSONRegExp("a b", "x"),
  code: new Code("1"),
  reference: new DBRef("users", new ObjectId()),
  lowest: new MinKey(),
  "a.b": null,
};

/** `bad` runs writes in one transaction, and `takeBack` undoes that. */
async function setUp(documents, options) {
  const app = await createCapturedApp(options);
  const { client, posts, history, capture } = app;
  await posts.insertMany(documents);
  let transaction;
  return {
    ...app,
    async bad(work) {
      await client.withSession((session) => session.withTransaction(() => work({ session })));
      await capture.flush();
      transaction = (await find(history, { limit: 1 })).revisions[0].meta.transaction;
    },
    takeBack: (options) => undo(history, { meta: { transaction } }, { capture, ...options }),
    dump: () =>
      posts
        .find(
          {},
          {
            projection: { _revtrail: 0 },
            sort: "_id",
            promoteValues: false,
            promoteLongs: false,
            bsonRegExp: true,
          },
        )
        .toArray(),
  };
}

describe.runIf(servers.mongodbReplicaSet)("undo, on a captured collection,", () => {
  const codecs = [
    ["bsonCodecs", bsonCodecs],
    ["no codecs", []],
  ];
  test.each(byTier({ narrow: codecs.slice(0, 1), full: codecs }))(
    "takes a transaction back once, with every BSON type as it was (%s)",
    async (_, codecs) => {
      const ids = [new ObjectId(), Long.fromNumber(7), { a: new UUID() }];
      const { posts, history, bad, takeBack, dump, errors } = await setUp(
        ids.map((_id) => ({ _id, ...VALUES })),
        { codecs },
      );
      const before = await dump();
      await bad(async (options) => {
        await posts.replaceOne({ _id: ids[0] }, { int: 6, extra: 1 }, options);
        await posts.deleteMany({ _id: { $in: ids.slice(1) } }, options);
        await posts.insertOne({ title: "new" }, options);
      });
      const preview = await takeBack({ dryRun: true });
      expect(await dump()).toHaveLength(2);

      expect(await takeBack({ actor: "ann" })).toEqual(preview);
      expect(await dump()).toEqual(before);
      const { revisions } = await find(history, { actor: "ann", meta: { undo: true } });
      expect(revisions.map(({ event }) => event).sort()).toEqual([
        "create",
        "create",
        "delete",
        "update",
      ]);
      expect(await takeBack()).toEqual({ undone: [], conflicts: [] });
      expect(errors).toEqual([]);
    },
  );

  describe.runIf(byTier({ narrow: false, full: true }))("in harder cases,", () => {
    test("leaves secrets and later edits alone", async () => {
      const types = { Post: { redact: ["pin"], omit: ["auth.token"] } };
      const post = { title: "a", pin: 1, auth: { by: "a", token: "t" } };
      const { posts, bad, takeBack } = await setUp(
        [1, 2].map((_id) => ({ _id, ...post })),
        { types, secret: "s" },
      );
      await bad(async (options) => {
        await posts.updateOne(
          { _id: 1 },
          { $set: { title: "b", pin: 2, "auth.by": "b" } },
          options,
        );
        await posts.deleteOne({ _id: 2 }, options);
      });
      await posts.updateOne({ _id: 1 }, { $set: { later: true } });
      const { notRestored } = await takeBack();
      expect(notRestored.map(({ fields }) => fields.sort())).toEqual(
        Array(2).fill(["auth", "pin"]),
      );
      expect(await posts.find({}, { projection: { _revtrail: 0 }, sort: "_id" }).toArray()).toEqual(
        [
          { _id: 1, title: "a", pin: 2, auth: { by: "b", token: "t" }, later: true },
          { _id: 2, title: "a", auth: { by: "a" } },
        ],
      );
    });

    test("does not take a value that was only scrubbed from the history for a new one", async () => {
      const post = { _id: 1, title: "a", name: "Ada", auth: { by: "a", token: "t" } };
      const { posts, history, capture, bad, takeBack, dump } = await setUp([post]);
      await capture.flush();
      await scrub(history, { type: "Post", fields: ["name", "auth.token"] });
      await bad((options) => posts.updateOne({}, { $set: { title: "b" } }, options));
      expect((await takeBack()).notRestored[0].fields.sort()).toEqual(["auth", "name"]);
      expect(await dump()).toMatchObject([{ title: "a", name: "Ada", auth: post.auth }]);
    });

    test("does not lose a write that commits after its plan", async () => {
      const { client, posts, bad, takeBack } = await setUp([{ _id: 1, title: "a" }]);
      await bad((options) => posts.updateOne({}, { $set: { title: "b" } }, options));
      const session = client.startSession();
      session.startTransaction();
      await posts.updateOne({}, { $set: { title: "racing" } }, { session });
      let committing;
      const { conflicts } = await takeBack({
        onProgress: () => (committing ??= session.commitTransaction()),
      });
      expect(conflicts).toEqual([{ type: "Post", id: "1", fields: ["title"] }]);
      expect((await posts.findOne()).title).toBe("racing");
    });

    test("names a unique index that is in the way, and writes nothing", async () => {
      const { posts, bad, takeBack, dump } = await setUp([
        { _id: 1, slug: "s3cret" },
        { _id: 2, slug: "b" },
      ]);
      await posts.createIndex({ slug: 1 }, { unique: true });
      await bad(async (options) => {
        await posts.deleteOne({ _id: 1 }, options);
        await posts.updateOne({ _id: 2 }, { $set: { slug: "c" } }, options);
      });
      await posts.insertOne({ _id: 3, slug: "s3cret" });
      const before = await dump();
      await expect(takeBack()).rejects.toMatchObject({
        code: "CONFLICT",
        message: expect.stringMatching(/index: slug_1\.$/),
      });
      expect(await dump()).toEqual(before);
    });
  });
});
