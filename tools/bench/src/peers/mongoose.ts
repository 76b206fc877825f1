import { concurrently } from "../concurrently.js";
import { recordOf } from "../data/edit.js";
import { openMongodb } from "../databases/mongodb.js";
import { attributeOf, type Peer } from "./peer.js";

// These types are written out because the packages are not installed when this file is compiled.
interface Document {
  set(path: string, value: unknown): void;
  save(): Promise<Document>;
  toJSON(): object;
}
interface Schema {
  plugin(plugin: unknown, options: object): void;
}
interface Model {
  new (): Document;
  init(): Promise<unknown>;
  exists(filter: object): Promise<unknown>;
}
interface Mongoose {
  Mongoose: new () => Mongoose;
  Schema: (new (paths: object, options: object) => Schema) & { Types: { Mixed: unknown } };
  models: Record<string, Model>;
  model(name: string, schema: Schema, collection: string): Model;
  connect(url: string, options: object): Promise<unknown>;
  disconnect(): Promise<void>;
}

export const mongoosePatchHistory: Peer = {
  name: "mongoose-patch-history",
  orm: "mongoose",
  open: openMongodb,

  async define({ require, url, connections, table, fields, revisions }) {
    const mongoose = new (require("mongoose") as Mongoose).Mongoose();
    await mongoose.connect(url, {
      useNewUrlParser: true,
      useUnifiedTopology: true,
      useCreateIndex: true,
      autoCreate: true,
      minPoolSize: connections,
      maxPoolSize: connections,
    });
    const { Schema } = mongoose;
    const paths = Object.fromEntries(
      fields.map((field) => [attributeOf(field), Schema.Types.Mixed]),
    );
    const schema = new Schema(paths, { minimize: false, versionKey: false });
    if (revisions) {
      const plugin = require("mongoose-patch-history") as { default: unknown };
      schema.plugin(plugin.default, { mongoose, name: revisions });
    }
    const Record = mongoose.model("Record", schema, table);
    await Promise.all(Object.values(mongoose.models).map((model) => model.init()));
    await concurrently(connections, () => Record.exists({}));

    const documents = new Map<string, Document>();
    return {
      save(edit) {
        const record = recordOf(edit);
        if (!documents.has(record)) documents.set(record, new Record());
        const document = documents.get(record)!;
        for (const field of fields) document.set(attributeOf(field), edit.data[field]);
        return document.save();
      },
      close: () => mongoose.disconnect(),
    };
  },
};
