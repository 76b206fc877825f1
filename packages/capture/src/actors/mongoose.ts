import { contextOf, type HistoryContext } from "@revtrail/core/internal";
import { STAMP_FIELD } from "../mongodb/stamp.js";
import { encodeScope } from "../scope.js";
import {
  DELETE_METHODS,
  deleteWithStamp,
  type Deletion,
  type MongooseConnection,
} from "./mongodb-deletes.js";
import { createStamper, type Fields, type Stamper } from "./mongodb-writes.js";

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

interface Call {
  args: unknown[];
  options: Fields;
  /** Only the app's own calls of `Model.collection` have one. */
  hasCallback: boolean;
  /** Calls Mongoose's own method with `args`. */
  send: () => unknown;
}

/** A method's argument that gets the stamp. Its options come next. */
interface Write {
  position: number;
  stamp: (stamper: Stamper, argument: Fields, options: Fields) => unknown;
}

const UPDATE: Write = {
  position: 1,
  stamp: ({ update }, change, options) => update(change, options),
};
const REPLACE: Write = { position: 1, stamp: ({ replacement }, document) => replacement(document) };

const WRITES: Record<string, Write> = {
  insertOne: { position: 0, stamp: ({ insert }, document) => insert(document) },
  insertMany: { position: 0, stamp: ({ insert }, documents) => mapList(documents, insert) },
  bulkWrite: { position: 0, stamp: ({ bulkOperation }, list) => mapList(list, bulkOperation) },
  updateOne: UPDATE,
  updateMany: UPDATE,
  findOneAndUpdate: UPDATE,
  replaceOne: REPLACE,
  findOneAndReplace: REPLACE,
};

/**
 * The options of the calls that have passed through here. Mongoose repeats a call that has waited for
 * the connection, and may do so in someone else's scope.
 */
const handledOptions = new WeakSet<object>();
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

  function wrap(method: string, optionsPosition: number, handle: (call: Call) => unknown): void {
    const original = collection[method]!.bind(collection);
    collection[method] = async (...args) => {
      if (handledOptions.has(args[optionsPosition] as object)) return original(...args);
      const callback = typeof args.at(-1) === "function" ? [args.pop()] : [];
      const options = { ...(args[optionsPosition] as Fields) };
      handledOptions.add(options);
      args[optionsPosition] = options;
      const send = () => original(...args, ...callback);
      return handle({ args, options, hasCallback: callback.length > 0, send });
    };
  }

  for (const [method, { position, stamp }] of Object.entries(WRITES)) {
    wrap(method, position + 1, ({ args, options, send }) => {
      args[position] = stamp(currentStamper(), args[position] as Fields, options);
      return send();
    });
  }
  for (const method of DELETE_METHODS) {
    wrap(method, 1, ({ args: [filter = {}], options, hasCallback, send }) => {
      const stamp = currentStamper().beforeDelete();
      if (!stamp || hasCallback) return send();
      const { collectionName } = collection;
      return deleteWithStamp(model.db, {
        collectionName,
        method,
        filter,
        options,
        stamp,
      } as Deletion);
    });
  }
}

/** Anything but a list is left for the driver to refuse. */
function mapList<Item extends Fields>(list: unknown, change: (item: Item) => Fields): unknown {
  return Array.isArray(list) ? list.map((item) => change(item as Item)) : list;
}
