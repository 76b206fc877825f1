import { contextOf } from "@revtrail/core/internal";
import type { Db } from "mongodb";
import type { Capture, CaptureOptions } from "../api.js";
import { settingsOf } from "../options.js";
import { startCapture } from "../worker/capture.js";
import { openDatabase } from "./database.js";
import { openSource } from "./source.js";

/** The options of `captureMongodb`. Pass either a `url` or a `db`, for the app's database. */
export interface CaptureMongodbOptions extends CaptureOptions {
  /** Such as `mongodb://user:password@host/database`. It must lead to a replica set. */
  url?: string | undefined;
  /** A database of your own client, such as `mongoose.connection.db`. Capture never closes it. */
  db?: { readonly databaseName: string; collection(name: string): unknown } | undefined;
  /**
   * Each collection's name, and the type that its documents get. With `setup: false` it may be left
   * out.
   */
  collections?: Record<string, string> | undefined;
}

/**
 * Records every change to some MongoDB collections, whoever makes it. A worker in this process reads
 * a change stream, and keeps its position in the database. The documents that exist already are
 * recorded first, in the background. It needs a replica set of MongoDB 6 or later.
 *
 * @example
 * ```ts
 * import { MongoClient } from "mongodb";
 * import { createHistory } from "revtrail";
 * import { captureMongodb } from "revtrail/capture";
 * import { bsonCodecs } from "revtrail/mongodb";
 *
 * const url = "mongodb://localhost/app";
 * const client = new MongoClient(url);
 * const posts = await client.db().createCollection("posts");
 *
 * const history = createHistory({ storage: url, codecs: bsonCodecs });
 * const capture = await captureMongodb(history, { url, collections: { posts: "Post" } });
 * const { insertedId } = await posts.insertOne({ title: "Hello" });
 * await capture.flush();
 * console.log((await history.of("Post", insertedId).current())?.data.title); // → Hello
 *
 * await capture.close();
 * await history.close();
 * await client.close();
 * ```
 */
export async function captureMongodb(
  history: object,
  options: CaptureMongodbOptions,
): Promise<Capture> {
  const context = contextOf(history);
  const names = { owner: "captureMongodb", clientOption: "db", tablesOption: "collections" };
  const settings = settingsOf(options, names);
  const database = await openDatabase(settings, options.db as Db | undefined);
  try {
    return startCapture(context, await openSource(database, context.config, settings), settings);
  } catch (error) {
    await database.close();
    throw error;
  }
}
