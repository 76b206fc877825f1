import { createHistory } from "revtrail";
import { bsonCodecs } from "revtrail/mongodb";
import { describe, expect, test } from "vitest";
import { servers } from "../../../../tests/support/servers.js";
import { createApp, createCapturedApp } from "./support.js";

const post = (_id, title) => ({ _id, title });
const saying = (text) => expect.objectContaining({ message: expect.stringContaining(text) });

test.runIf(servers.mongodb)("a standalone server is refused, with the reason", async () => {
  const { start } = await createApp({}, servers.mongodb);
  await expect(start()).rejects.toMatchObject({
    code: "UNSUPPORTED",
    message: expect.stringContaining("replica set"),
  });
});

describe.runIf(servers.mongodbReplicaSet)("the set-up on MongoDB", () => {
  test("refuses a view, its own collections, a hidden _id and a type that is taken", async () => {
    const { db, start } = await createCapturedApp({ types: { User: { omit: ["_id"] } } });
    await db.createCollection("recent", { viewOn: "posts", pipeline: [] });
    await expect(start({ collections: { recent: "Recent" } })).rejects.toThrow("it is a view");
    await expect(start({ collections: { revisions: "All" } })).rejects.toThrow("its own data");
    await expect(start({ collections: { users: "User" } })).rejects.toThrow(
      "omits or redacts its `_id`",
    );
    await expect(start({ collections: { notes: "Post" } })).rejects.toThrow(
      "Post is the type of posts",
    );
  });

  test("may run in several processes at once, and gives one baseline", async () => {
    const { db, posts, start, trail } = await createApp();
    await posts.insertOne(post(1, "a"));
    const captures = await Promise.all([start(), start(), start()]);
    await Promise.all(captures.map((capture) => capture.flush()));
    expect(await trail(1)).toHaveLength(1);
    expect(await db.collection("revisions_capture_collections").findOne()).toMatchObject({
      baselineCount: 1,
    });
  });

  test("with `setup: false`, creates nothing and says what is missing", async () => {
    const { db, start } = await createApp();
    await expect(start({ setup: false })).rejects.toThrow("not set up");
    expect(await db.listCollections().toArray()).toHaveLength(1);
    await start();
    await expect(start({ setup: false, collections: { notes: "Note" } })).rejects.toThrow(
      "notes is not captured as Note",
    );
  });

  test("adds a collection while another process's worker runs", async () => {
    const { db, start, trail } = await createApp();
    await (await start({ worker: true })).flush();
    const notes = await db.createCollection("notes");
    await notes.insertOne(post(1, "old"));
    const second = await start({ collections: { notes: "Note" } });
    await notes.updateOne({}, { $set: { title: "new" } });
    await second.flush();
    expect((await trail(1, "Note")).map(({ data }) => data.title)).toEqual(["old", "new"]);
  });

  test("is undone by `remove`, which still records what came before it", async () => {
    const { db, posts, capture, changes } = await createCapturedApp();
    await posts.insertOne(post(1, "a"));
    await posts.updateOne({}, { $set: { title: "b" } });
    await capture.remove("posts");
    await posts.updateOne({}, { $set: { title: "never" } });
    expect(await changes(1)).toEqual([
      ["create", post(1, "a")],
      ["update", post(1, "b")],
    ]);
    expect((await db.listCollections({ name: "posts" }).next()).options).toEqual({});
    await expect(capture.remove("posts")).rejects.toThrow("is not captured");
  });

  test.each([
    ["rules", { codecs: bsonCodecs }, "omit /token"],
    ["codecs", { types: { Post: { omit: ["token"] } } }, "codecs bsonCodecs"],
  ])("leaves the changes to others if a worker lacks the app's %s", async (_, options, rule) => {
    const { posts, start, changes } = await createCapturedApp({
      types: { Post: { omit: ["token"] } },
    });
    await posts.insertOne({ _id: 1, token: "s3cret" });
    const history = createHistory({ storage: "memory:", ...options });
    const script = await start({ history, setup: false, collections: undefined });
    await expect(script.flush()).rejects.toThrow(rule);
    expect(await history.of("Post", 1).list()).toEqual([]);
    expect(await changes(1)).toEqual([["create", { _id: 1 }]]);
  });
});

describe.runIf(servers.mongodbReplicaSet)("capture says so, and takes a new baseline,", () => {
  async function appWithTwoPosts() {
    const app = await createCapturedApp();
    await app.posts.insertMany([post(1, "a"), post(2, "a")]);
    await app.capture.flush();
    return app;
  }

  test("if an update has no image", async () => {
    const { db, posts, changes, trail, errors } = await appWithTwoPosts();
    await db.command({ collMod: "posts", changeStreamPreAndPostImages: { enabled: false } });
    await posts.updateOne({ _id: 1 }, { $set: { title: "b" } });
    expect((await changes(1)).at(-1)).toEqual(["update", post(1, "b")]);
    expect(errors).toEqual([saying("does not have the image")]);

    await posts.updateOne({ _id: 1 }, { $set: { title: "c" } });
    await changes(1);
    expect((await trail(1)).map(({ origin }) => origin)).toEqual([null, "baseline", null]);
    expect(await trail(2)).toHaveLength(1);
  });

  test("if the collection is dropped", async () => {
    const { posts, changes, errors } = await appWithTwoPosts();
    await posts.drop();
    expect((await changes(1)).at(-1)).toEqual(["delete", post(1, "a")]);
    expect(errors).toEqual([saying("a drop has removed")]);
  });

  test("if another collection is renamed to its name", async () => {
    const { db, changes, errors } = await appWithTwoPosts();
    await db.collection("staging").insertOne(post(1, "b"));
    await db.renameCollection("staging", "posts", { dropTarget: true });
    expect((await changes(1)).at(-1)).toEqual(["update", post(1, "b")]);
    expect((await changes(2)).at(-1)).toEqual(["delete", post(2, "a")]);
    expect(errors).toEqual([saying("a rename has removed or replaced")]);
  });

  test("if the whole database is dropped", async () => {
    const { db, changes, errors } = await appWithTwoPosts();
    await db.dropDatabase();
    await db.collection("posts").insertOne(post(1, "b"));
    expect((await changes(1)).at(-1)).toEqual(["update", post(1, "b")]);
    expect((await changes(2)).at(-1)).toEqual(["delete", post(2, "a")]);
    expect(errors).toEqual([saying("own collections have gone")]);
  });
});
