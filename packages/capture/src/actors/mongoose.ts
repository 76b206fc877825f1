import { contextOf, type HistoryContext } from "@revtrail/core/internal";
import { STAMP_FIELD } from "../mongodb/stamp.js";
import { encodeScope } from "../scope.js";
import {
  DELETE_METHODS,
  deleteWithStamp,
  type Deletion,
  type MongooseConnection,
} from "./mongodb-deletes.js";
import { createStamper, type Fields, type Stamper, type Update } from "./mongodb-writes.js";

interface Schema {
  options: { typeKey: string; capped?: unknown; timeseries?: unknown };
  add(paths: object): unknown;
  on(event: "init", listener: (model: Model) => void): unknown;
}

interface Model {
  schema: Schema;
  /** Mongoose's wrapper, which waits for the connection. Every write of a model passes through it. */
  collection: Record<string, (...args: unknown[]) => unknown> & { collectionName: string };
  db: MongooseConnection;
  base: { Types: { ObjectId: new () => unknown } };
}

type StampArguments = (stamper: Stamper, args: never[]) => unknown[];

const stampUpdate: StampArguments = ({ update }, [filter, change, options]) => [
  filter,
  update(change! as Update, options),
  options,
];
const stampReplacement: StampArguments = ({ replacement }, [filter, document, options]) => [
  filter,
  replacement(document!),
  options,
];

const WRITES: Record<string, StampArguments> = {
  insertOne: ({ insert }, [document, options]) => [insert(document!), options],
  insertMany: ({ insert }, [documents, options]) => [mapList(documents, insert), options],
  updateOne: stampUpdate,
  updateMany: stampUpdate,
  findOneAndUpdate: stampUpdate,
  replaceOne: stampReplacement,
  findOneAndReplace: stampReplacement,
  bulkWrite: ({ bulkOperation }, [list, options]) => [mapList(list, bulkOperation), options],
};

/** Two models can share a collection. */
const wrappedCollections = new WeakSet<object>();

/**
 * Returns a Mongoose plugin that tells capture who writes. Inside `history.run`, each write also sets
 * the document's field `_revtrail`, which queries and revisions leave out. Add the plugin before you
 * define the models: to Mongoose itself, or only to the schemas that are captured.
 *
 * @example
 * ```ts
 * import { createHistory } from "revtrail";
 * import { mongooseActor } from "revtrail/capture";
 *
 * const history = createHistory({ storage: "memory:" });
 * export const plugin = mongooseActor(history); // mongoose.plugin(plugin)
 * ```
 */
export function mongooseActor(history: object): (schema: object) => void {
  const context = contextOf(history);
  // Mongoose also passes the schemas of subdocuments, but only that of a model has this event.
  return (schema) => void (schema as Schema).on("init", (model) => addToModel(context, model));
}

function addToModel(context: HistoryContext, model: Model): void {
  const { schema, collection } = model;
  // Such a collection cannot take part in a transaction, or cannot be captured.
  if (schema.options.capped || schema.options.timeseries) return;
  schema.add({ [STAMP_FIELD]: { [schema.options.typeKey]: Object, select: false } });
  if (wrappedCollections.has(collection)) return;
  wrappedCollections.add(collection);

  const createId = () => new model.base.Types.ObjectId();
  const currentStamper = () => createStamper(encodeScope(context), createId);

  for (const [method, stampArguments] of Object.entries(WRITES)) {
    const original = collection[method]!.bind(collection);
    collection[method] = async (...args) =>
      original(...stampArguments(currentStamper(), args as never[]));
  }
  for (const method of DELETE_METHODS) {
    const original = collection[method]!.bind(collection);
    collection[method] = async (filter = {}, options = {}) => {
      const stamp = currentStamper().beforeDelete();
      if (!stamp) return original(filter, options);
      const { collectionName } = collection;
      return deleteWithStamp(model.db, {
        collectionName,
        method,
        filter,
        options,
        stamp,
      } as Deletion);
    };
  }
}

/** Anything but a list is left for the driver to refuse. */
function mapList<Item extends Fields>(list: unknown, change: (item: Item) => Fields): unknown {
  return Array.isArray(list) ? list.map((item) => change(item as Item)) : list;
}
