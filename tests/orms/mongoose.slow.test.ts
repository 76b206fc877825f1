import { createHistory } from "revtrail";
import * as core from "revtrail/core";
import { memoryStorage } from "revtrail/memory";
import { bsonCodecsFor } from "revtrail/mongodb";
import { beforeAll, describe, expect, test } from "vitest";
import { servers } from "../support/servers.js";
import { freshNamespace } from "../support/setups.js";
import { newMongodbDatabase } from "./databases.js";
import { requireOrm } from "./install.js";

const REDACTED = expect.stringMatching(/^\[redacted /);
const historyWith = (types) => createHistory({ storage: "memory:", secret: "a secret", types });

describe.runIf(servers.mongodbReplicaSet).for(["mongoose", "mongoose-8"])("%s", (name) => {
  const mongoose = requireOrm(name);
  const { Schema } = mongoose;
  const codecs = bsonCodecsFor(mongoose.mongo.BSON);
  beforeAll(async () => {
    await mongoose.connect(newMongodbDatabase());
    return () => mongoose.disconnect();
  });

  const newModel = (schema) => mongoose.model(freshNamespace(), schema);

  describe("types and rules", () => {
    const User = mongoose.model("User", new Schema({ password: String, keys: [{ pin: String }] }));
    const Admin = User.discriminator("Admin", new Schema({ token: String }));

    test("a document's type is its model's name, so two models do not share a trail", async () => {
      const history = historyWith({ User: { omit: ["password"] } });
      const user = new User({ password: "hunter2" });
      const team = new (mongoose.model("Team", new Schema({})))({ _id: user._id });
      const [first, second] = await history.storeMany([user, team]);
      expect([first.revision.type, second.revision.type]).toEqual(["User", "Team"]);
      expect(first.revision.data).toEqual({ _id: user.id, keys: [] });
      expect(await history.of(team).list()).toHaveLength(1);
    });

    test.for(["Admin", "User", "model"])("a discriminator obeys the rules of %s", async (type) => {
      const history = historyWith({ [type]: { redact: ["password", "/keys/*/pin"] } });
      const { revision } = await history.store(new Admin({ password: "a", keys: [{ pin: "1" }] }));
      expect(revision.type).toBe("Admin");
      expect(revision.data).toMatchObject({ password: REDACTED, keys: [{ pin: REDACTED }] });
    });

    test("a document inside a plain record obeys its model's rules", async () => {
      const record = { id: 1, users: [new User({ password: "hunter2" })] };
      const history = historyWith({ User: { redact: ["password"] } });
      const { revision } = await history.store(record, { type: "Report" });
      expect(revision.data.users[0].password).toEqual(REDACTED);
    });

    test("a subdocument obeys the rules of its discriminator", async () => {
      const schema = new Schema({ payments: [new Schema({}, { discriminatorKey: "kind" })] });
      schema.path("payments").discriminator("Card", new Schema({ number: String }));
      const order = new (newModel(schema))({ payments: [{ kind: "Card", number: "4111" }] });
      const { revision } = await historyWith({ Card: { redact: ["number"] } }).store(order);
      expect(revision.data.payments[0].number).toEqual(REDACTED);
    });
  });

  describe("a hidden field", () => {
    const hide = { toJSON: { transform: (_, { password, salt, ...shown }) => shown } };
    const secrets = { password: String, salt: String };
    const overriding = new Schema(secrets);
    overriding.methods.toJSON = function () {
      return { _id: this._id };
    };

    test.for([
      ["a transform", new Schema(secrets, hide), ""],
      ["its own toJSON", overriding, ""],
      ["a subdocument", new Schema({ login: new Schema(secrets, hide) }), "login."],
      ["a Map", new Schema({ logins: { type: Map, of: new Schema(secrets, hide) } }), "logins.a."],
    ])("in %s is recorded only if a rule redacts it", async ([, schema, prefix]) => {
      const Model = newModel(schema);
      const pointer = `/${prefix.replaceAll(".", "/")}password`;
      const history = historyWith({ [Model.modelName]: { redact: [pointer] } });
      const old = { password: "old", salt: "pepper" };
      const document = await Model.create({ ...old, login: old, logins: { a: old } });
      await history.store(document);
      expect((await history.store(await Model.findOne())).changed).toBe(false);
      expect((await history.store(document.set(`${prefix}salt`, "new"))).changed).toBe(false);

      const { revision } = await history.store(document.set(`${prefix}password`, "hunter2"));
      expect([revision.number, revision.fields]).toEqual([2, [pointer.split("/")[1]]]);
      expect(JSON.stringify(revision.data)).not.toMatch(/hunter2|salt/);
    });

    const unselected = { password: { type: String, select: false }, name: String };
    test.for([
      ["select: false", new Schema(unselected), "password"],
      ["select: false and a transform", new Schema(unselected, hide), "password"],
      ["a nested path", new Schema({ login: unselected }), "login.password"],
      ["an otherwise empty path", new Schema({ auth: unselected }), "auth.password"],
      ["a subdocument", new Schema({ login: new Schema(unselected) }), "login.password"],
      ["a list of subdocuments", new Schema({ logins: [unselected] }), "logins.0.password"],
    ])("that was not loaded is unchanged, with %s", async ([, schema, path]) => {
      const Model = newModel(schema);
      const history = historyWith({ [Model.modelName]: { redact: [path] } });
      const login = { name: "Ann", password: "old" };
      const fields = { ...login, login, logins: [login], auth: { password: "old" } };
      await history.store(await Model.create(fields));
      const loaded = await Model.findOne();
      expect(loaded.get(path)).toBeUndefined();
      expect((await history.store(loaded)).changed).toBe(false);

      const { revision } = await history.store(loaded.set(path, "new"));
      expect([revision.number, revision.fields]).toEqual([2, [path.split(".")[0]]]);
    });

    test("is not made up for an empty object, which Mongoose leaves out", async () => {
      const Model = newModel(new Schema({ login: secrets }));
      const document = new Model({ login: {} });
      const history = historyWith({ [Model.modelName]: { redact: ["login.password"] } });
      expect((await history.store(document)).revision.data).toEqual({ _id: document.id });
    });
  });

  describe("a populated reference", () => {
    const Author = mongoose.model("Author", new Schema({ name: String, password: String }));
    const ref = { type: Schema.Types.ObjectId, ref: "Author" };
    const note = new Schema({ by: ref, likes: [ref] });
    const PATHS = [
      ...["author", "missing", "readers", "review.by", "pinned.by", "pinned.likes"],
      ...["notes.by", "notes.likes", "threads.notes.by", "roles.$*", "drafts.$*.by", "self"],
    ];

    function postSchema(options) {
      const fields = { author: ref, missing: ref, readers: [ref], review: { by: ref } };
      const nested = { pinned: note, notes: [note], threads: [{ notes: [note] }] };
      const maps = { roles: { type: Map, of: ref }, drafts: { type: Map, of: note } };
      const schema = new Schema({ ...fields, ...nested, ...maps }, options);
      schema.virtual("self", { ref: "Author", localField: "author", foreignField: "_id" });
      return schema;
    }
    const overriding = postSchema();
    overriding.methods.toJSON = function () {
      return { ...this.toObject({ virtuals: true }), authorName: this.author.name };
    };
    const Post = newModel(postSchema({ toJSON: { virtuals: true } }));

    let ann, bob, cat;
    beforeAll(async () => {
      const names = ["Ann", "Bob", "Cat"];
      [ann, bob, cat] = await Author.create(names.map((name) => ({ name, password: "hunter2" })));
    });

    async function newPost(Model = Post) {
      const gone = new mongoose.Types.ObjectId();
      const readers = [bob._id, gone, ann._id];
      const notes = [{ by: ann._id, likes: readers }, {}, { by: gone }, { by: bob._id }];
      const { _id } = await Model.create({
        ...{ author: ann._id, missing: gone, readers, review: { by: bob._id } },
        ...{ pinned: notes[0], notes, threads: [{ notes }, { notes: [notes[2]] }] },
        roles: { owner: ann._id, former: gone, editor: bob._id },
        drafts: { first: notes[2], second: notes[0] },
      });
      return () => Model.findById(_id);
    }

    /** The populated document must be stored as core alone stores the unpopulated one. */
    async function expectStoredAlike(populated, unpopulated) {
      for (const options of [{}, { codecs }]) {
        const stored = async (create, record) => {
          const history = create({ storage: memoryStorage(), ...options });
          const { revision } = await history.store(record, { type: "Post" });
          return [revision.data, revision.contentId];
        };
        const expected = await stored(core.createHistory, unpopulated);
        expect(await stored(createHistory, populated)).toEqual(expected);
        expect(await stored(createHistory, unpopulated)).toEqual(expected);
      }
    }

    test.for(PATHS)("at %s is its id", async (path) => {
      const find = await newPost();
      await expectStoredAlike(await find().populate(path), await find());
      await expectStoredAlike(await (await find()).populate(path), await find());
    });

    test.for([
      { options: { lean: true } },
      { match: { name: "Bob" } },
      { select: "name -_id" },
      { options: { sort: "name" } },
      { perDocumentLimit: 1 },
      { options: { retainNullValues: true } },
      { transform: (author) => author?.name },
    ])("is its id when it is loaded with %o", async (options) => {
      const find = await newPost();
      const paths = ["author", "missing", "readers"];
      // Mongoose refuses to sort inside subdocuments.
      if (!options.options?.sort) paths.push("pinned.likes", "notes.by");
      const post = await find().populate(paths.map((path) => ({ path, ...options })));
      await expectStoredAlike(post, await find());
    });

    test("is its id in a schema that overrides toJSON", async () => {
      const find = await newPost(newModel(overriding));
      await expectStoredAlike(await find().populate(PATHS), await find());
    });

    test("is its id when toJSON returns the document's own values", async () => {
      const schema = postSchema();
      schema.methods.toJSON = function () {
        const { author, readers, review, pinned, notes, roles } = this;
        return { author, readers, review, pinned, notes, roles };
      };
      const find = await newPost(newModel(schema));
      await expectStoredAlike(await find().populate(PATHS), await find());
    });

    test("is its id in a subdocument that is stored by itself", async () => {
      const find = await newPost();
      await expectStoredAlike((await find().populate(PATHS)).pinned, (await find()).pinned);
    });

    test.for([
      ["replaced", (post) => (post.author = cat)],
      ["replaced by an id", (post) => (post.author = cat._id)],
      ["cleared", (post) => (post.author = null)],
      ["set where the target was missing", (post) => (post.missing = cat)],
      ["cleared where the target was missing", (post) => post.set("missing", undefined)],
      ["cleared in a subdocument", (post) => (post.pinned.by = null)],
      ["pushed", (post) => post.readers.push(cat)],
      ["pulled", (post) => post.readers.pull(ann._id)],
      ["replaced as a list", (post) => (post.readers = [cat, ann])],
      ["moved with its subdocument", (post) => post.notes.pull(post.notes[0]._id)],
      ["replaced in a Map", (post) => post.roles.set("owner", cat)],
    ])("that is %s and saved is the id that the database has", async ([, change]) => {
      const find = await newPost();
      // Mongoose would save a made-up id for a missing target in a Map.
      await find().updateOne({ $unset: { "roles.former": true } });
      const post = await find().populate(PATHS);
      change(post);
      await post.save();
      await expectStoredAlike(post, await find());
    });

    test("is still loaded afterwards, and the document is not modified", async () => {
      const post = await (await newPost())().populate(PATHS);
      const before = [JSON.stringify(post), post.modifiedPaths()];
      const history = historyWith({ Author: { redact: ["password"] } });
      const { revision } = await history.store(post);
      expect(revision.data.author).toBe(ann.id);
      expect([JSON.stringify(post), post.modifiedPaths()]).toEqual(before);
      expect(post.populated("author")).toEqual(ann._id);
    });

    test("does not fail on a virtual that needs the loaded document", async () => {
      const schema = new Schema({ author: ref }, { toJSON: { virtuals: true } });
      schema.virtual("initial").get((_value, _virtual, post) => post.author.name[0]);
      const post = new (newModel(schema))({ author: ann });
      const { revision } = await historyWith({}).store(post);
      expect(revision.data).toEqual({ _id: post.id, author: ann.id });
    });
  });
});
