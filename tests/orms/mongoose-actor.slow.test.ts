import { mongooseActor } from "revtrail/capture";
import { describe, expect, onTestFinished, test } from "vitest";
import { createCapturedApp } from "../../packages/capture/test/mongodb/support.js";
import { upTo } from "../support/run.js";
import { servers } from "../support/servers.js";
import { requireOrm } from "./install.js";

describe.runIf(servers.mongodbReplicaSet).for(["mongoose", "mongoose-8"])(
  "mongooseActor on %s",
  (name) => {
    /** Post 1 exists, and was last written by "first". */
    async function createApp(schemaOptions) {
      const app = await createCapturedApp();
      const mongoose = new (requireOrm(name).Mongoose)();
      mongoose.plugin(mongooseActor(app.history));
      const paths = { _id: Number, title: String, notes: [{ text: String }] };
      const Post = mongoose.model("Post", new mongoose.Schema(paths, schemaOptions));
      const as = (actor, work) => app.history.run({ actor }, work);
      onTestFinished(() => mongoose.disconnect());
      // Before the connection is open, so that Mongoose buffers it.
      await Promise.all([
        as("first", () => Post.create({ _id: 1, title: "a" })),
        as("connector", () => mongoose.connect(app.url)),
      ]);

      async function actorsOf(id) {
        await app.capture.flush();
        return (await app.trail(id)).map(({ actor }) => actor);
      }
      return { ...app, Post, as, actorsOf };
    }

    const b = { title: "b" };
    const UPSERT = { upsert: true };

    test.for(
      Object.entries({
        save: async (Post) => (await Post.findById(1)).set(b).save(),
        bulkSave: async (Post) => Post.bulkSave([(await Post.findById(1)).set(b)]),
        updateOne: (Post) => Post.updateOne({}, b),
        updateMany: (Post) => Post.updateMany({}, { $push: { notes: { text: "b" } } }),
        "a pipeline": (Post) => Post.updateMany({}, [{ $set: b }], { updatePipeline: true }),
        "a pipeline that drops all fields": (Post) =>
          Post.collection.updateMany({}, [{ $replaceWith: { _id: 1 } }]),
        findOneAndUpdate: (Post) => Post.findOneAndUpdate({}, b),
        replaceOne: (Post) => Post.replaceOne({}, b),
        findOneAndReplace: (Post) => Post.findOneAndReplace({}, b),
        "updateOne in bulkWrite": (Post) =>
          Post.bulkWrite([{ updateOne: { filter: {}, update: b } }]),
        "replaceOne in bulkWrite": (Post) =>
          Post.bulkWrite([{ replaceOne: { filter: {}, replacement: b } }]),
        deleteOne: (Post) => Post.deleteOne({}),
        deleteMany: (Post) => Post.deleteMany({}),
        findOneAndDelete: (Post) => Post.findOneAndDelete({}),
        "a document's deleteOne": async (Post) => (await Post.findById(1)).deleteOne(),
      }),
    )("names the actor of %s, and none outside a scope", async ([, write]) => {
      for (const actor of ["second", null]) {
        const { Post, as, actorsOf } = await createApp();
        await as(actor, () => write(Post));
        expect(await actorsOf(1)).toEqual(["first", actor]);
      }
    });

    test("names the actor of each way to insert, also twice in a row", async () => {
      const { Post, as, actorsOf } = await createApp();
      await as("ann", async () => {
        await Post.insertMany([{ _id: 2 }]);
        await Post.updateOne({ _id: 3 }, b, UPSERT);
        await Post.replaceOne({ _id: 4 }, b, UPSERT);
        await Post.bulkWrite([{ insertOne: { document: { _id: 5 } } }]);
        await Post.updateMany({}, { title: "c" });
      });
      for (const id of [2, 3, 4, 5]) expect(await actorsOf(id)).toEqual(["ann", "ann"]);
    });

    test("keeps its field out of queries and revisions", async () => {
      const { Post, trail, actorsOf, posts } = await createApp({
        versionKey: false,
        strict: "throw",
      });
      const expected = { _id: 1, title: "a", notes: [] };
      expect(await Post.findById(1).lean()).toEqual(expected);
      expect((await Post.findById(1)).toJSON()).toEqual(expected);
      expect(await Post.findById(1).select("title").lean()).toEqual({ _id: 1, title: "a" });
      expect(await actorsOf(1)).toEqual(["first"]);
      expect((await trail(1))[0].data).toEqual(expected);
      expect(await posts.findOne()).toHaveProperty("_revtrail");
    });

    test("credits nobody when another client keeps, copies or writes back an old stamp", async () => {
      const { Post, as, posts, actorsOf } = await createApp();
      const inserted = await posts.findOne();
      await posts.insertOne({ ...inserted, _id: 2 });
      await posts.updateOne({ _id: 1 }, { $set: b });
      await as("ann", () => Post.updateOne({ _id: 1 }, { title: "c" }));
      const updated = await posts.findOne({ _id: 1 });
      await as("bob", () => Post.updateOne({ _id: 1 }, { title: "d" }));
      await posts.updateOne({ _id: 1 }, { $set: updated });
      await posts.replaceOne({ _id: 1 }, { ...updated, title: "e" });
      await posts.deleteOne({ _id: 1 });
      expect(await actorsOf(1)).toEqual(["first", null, "ann", "bob", null, null, null]);
      expect(await actorsOf(2)).toEqual([null]);
    });

    test("ignores a stamp in a request's body", async () => {
      const { Post, actorsOf } = await createApp({ strict: false });
      const _revtrail = {
        scope: '{"actor":"admin"}',
        nonce: "n",
        count: 1,
        until: new Date(9e12),
        isDelete: true,
      };
      await Post.create({ _id: 2, _revtrail });
      await Post.updateOne({ _id: 2 }, { ...b, _revtrail });
      await Post.deleteOne({ _id: 2 });
      expect(await actorsOf(2)).toEqual([null, null, null]);
    });

    test("leaves the results of deletions as they are", async () => {
      const { Post, as, actorsOf } = await createApp();
      await Post.insertMany(upTo(1200).map((n) => ({ _id: n + 1, title: "B" })));
      await as("ann", async () => {
        const last = await Post.findOneAndDelete(
          {},
          { sort: { _id: -1 }, projection: { title: 1 } },
        ).lean();
        expect(last).toEqual({ _id: 1201, title: "B" });
        expect(await Post.findOneAndDelete({ _id: 0 })).toBeNull();
        expect(await Post.deleteOne({ _id: 0 })).toEqual({ acknowledged: true, deletedCount: 0 });
        const collation = { locale: "en", strength: 1 };
        expect(await Post.deleteMany(b, { collation })).toEqual({
          acknowledged: true,
          deletedCount: 1199,
        });
      });
      expect(await Post.countDocuments()).toBe(1);
      expect(await actorsOf(1200)).toEqual([null, "ann"]);
    });
  },
);
