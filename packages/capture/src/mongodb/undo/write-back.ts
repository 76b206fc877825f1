// Writes the steps of an undo to the app's collections, in one transaction.
import { storageError } from "@revtrail/adapter-kit";
import { idText } from "@revtrail/core/internal";
import { bsonCodecsFor, bsonOf, type Bson } from "@revtrail/mongodb/connection";
import { isRefusal, type Step, type StepOutcome } from "@revtrail/query/undo-target";
import { RevtrailError, type JsonObject } from "@revtrail/values";
import type { AnyBulkWriteOperation, ClientSession, Document, MongoError } from "mongodb";
import { createStamper, type Stamper } from "../../actors/mongodb-writes.js";
import type { Source, WriteBackJob } from "../../source.js";
import {
  decodeWithoutDigests,
  exactIn,
  notCaptured,
  refusalIfStale,
  restorationOf,
} from "../../undo/review.js";
import { DRIVER_DEFAULTS, EXACT_VALUES, type Database } from "../database.js";
import { rowOf } from "../documents.js";
import { IS_CAPTURED } from "../layout.js";
import { toBsonValue } from "./bson-values.js";

type Operation = AnyBulkWriteOperation<Document>;

const DOCUMENTS_PER_READ = 500;
/** A duplicate key, and a document that fails the collection's validator. */
const REFUSED = [11000, 121];

export function createWriteBack(database: Database): Pick<Source, "computedFields" | "writeBack"> {
  const { db, collections, send } = database;

  async function collectionOf(type: string) {
    const captured = await send(collections.findOne({ _id: type, ...IS_CAPTURED }));
    if (!captured) throw notCaptured(type);
    return db.collection(captured.name, DRIVER_DEFAULTS);
  }

  /** The server aborts the transaction if another write changes a document after it has been read here. */
  async function writeBack(session: ClientSession, bson: Bson, steps: Step[], job: WriteBackJob) {
    const { context, storage, scope, dryRun } = job;
    const codecs = [...bsonCodecsFor(bson), ...context.config.codecs];
    const stamper = createStamper(scope, () => new bson.ObjectId());
    const idOf = (step: Step) => {
      const id = decodeWithoutDigests((JSON.parse(step.data) as JsonObject)._id, codecs);
      return toBsonValue(bson, id, ["_id"], exactIn(step));
    };
    const outcomes = new Map<Step, StepOutcome>();
    const writes: (() => Promise<unknown>)[] = [];

    for (const type of new Set(steps.map(({ key }) => key.type))) {
      const collection = await collectionOf(type);
      const ofType = steps.filter(({ key }) => key.type === type);
      // A unique index may need the room that a deletion makes.
      const operations: Record<Step["event"], Operation[]> = { delete: [], update: [], create: [] };

      for (let start = 0; start < ofType.length; start += DOCUMENTS_PER_READ) {
        const chunk = ofType.slice(start, start + DOCUMENTS_PER_READ);
        const filter: Document = { _id: { $in: chunk.map(idOf) } };
        const documents = await collection.find(filter, { ...EXACT_VALUES, session }).toArray();
        const rows = documents.map((document) =>
          rowOf(context.config, type, document._id, document),
        );
        const rowById = new Map(rows.map((row) => [idText(row.id), row]));

        for (const step of chunk) {
          const row = rowById.get(step.key.id)?.read!().data;
          const refusal = await refusalIfStale(context, storage, step, row, { hasColumns: false });
          if (refusal) {
            outcomes.set(step, refusal);
            continue;
          }
          const { values, notRestored } = restorationOf(context, step, row, codecs);
          const isEmpty = step.event === "update" && values.size === 0;
          outcomes.set(step, { status: isEmpty ? "nothing to write" : "written", notRestored });
          const exactAt = exactIn(step);
          const fields = [...values].map(([name, value]): Field => [
            name,
            toBsonValue(bson, value, [name], exactAt),
          ]);
          if (!isEmpty)
            operations[step.event].push(...operationsFor(step.event, idOf(step), fields, stamper));
        }
      }
      const all = Object.values(operations).flat();
      if (all.length > 0) writes.push(() => collection.bulkWrite(all, { session }));
    }

    const mayWrite = !dryRun && ![...outcomes.values()].some(isRefusal);
    for (const write of mayWrite ? writes : []) await write();
    return steps.map((step) => outcomes.get(step)!);
  }

  return {
    computedFields: (type) => collectionOf(type).then(() => []),
    async writeBack(steps, job) {
      // A driver writes only the values of its own BSON library, and this answer has one of those.
      const { operationTime } = await send(db.command({ ping: 1 }));
      const bson = bsonOf(operationTime as object);
      return database.transaction((session) => writeBack(session, bson, steps, job)).catch(rethrow);
    },
  };
}

/** A value of `undefined` removes the field. */
type Field = [name: string, value: unknown];

function operationsFor(
  event: Step["event"],
  id: unknown,
  fields: Field[],
  stamper: Stamper,
): Operation[] {
  const filter: Document = { _id: { $eq: id } };
  if (event === "create")
    return [{ insertOne: { document: stamper.insert(Object.fromEntries(fields)) } }];
  if (event === "delete")
    return [{ updateOne: { filter, update: stamper.beforeDelete()! } }, { deleteOne: { filter } }];

  // Unlike `$set`, this takes a name with a dot or a dollar sign as it is.
  const stages = fields.map(([name, value]) => ({
    $replaceWith: {
      $setField: {
        input: "$$ROOT",
        field: { $literal: name },
        value: value === undefined ? "$$REMOVE" : { $literal: value },
      },
    },
  }));
  return [{ updateOne: { filter, update: stamper.update(stages) } }];
}

/** The server's message names the index. The key that it goes on to quote may be a secret. */
function rethrow(error: unknown): never {
  if (error instanceof RevtrailError) throw error;
  const { code, message } = error as MongoError;
  if (!REFUSED.includes(code as number)) throw storageError("MongoDB", error);
  const problem = message.replace(/ dup key: .*/s, "");
  throw new RevtrailError(
    "CONFLICT",
    `Nothing is undone, because MongoDB has refused it: ${problem}.`,
  );
}
