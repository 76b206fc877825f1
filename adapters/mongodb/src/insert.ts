import { batched } from "@revtrail/adapter-kit";
import type { Collection, Document } from "mongodb";
import { randomInt } from "node:crypto";
import type { Channel } from "./channel.js";
import {
  DUPLICATE_KEY,
  INVALID_ID,
  serverCodeOf,
  TIME_LIMIT_EXCEEDED,
  wasInterrupted,
} from "./errors.js";
import type { RevisionDocument, StoredDocument } from "./layout.js";
import { lastOfEach } from "./read.js";

/**
 * The server ends an insert after this long. So a batch does not wait longer for a transaction that
 * holds one of its numbers, and an erasure knows when the inserts that it has overtaken are over.
 */
export const INSERT_LIMIT_MS = 250;

/**
 * A document that the server refuses to insert. Its `_id` is of a type that is not allowed.
 * A sharded collection also asks for `record` before it gets that far.
 */
const INVALID_DOCUMENT = { _id: /invalid on purpose/, record: "" };

/** "number": the number must be free. "parent": also, the parent must be the record's last document. */
export type Condition = "number" | "parent";

export interface FailedAttempt {
  /** "refused": the condition did not hold. "unknown": the document may or may not be stored. */
  outcome: "refused" | "unknown";
  error: unknown;
}

type Attempt = { outcome: "stored" } | FailedAttempt;

/** Sends inserts, each of which the server checks against its condition. */
export function createInserter({ run, limits, session }: Channel) {
  async function send(
    documents: RevisionDocument[],
    condition: Condition,
    maxTimeMS: number,
  ): Promise<Attempt> {
    try {
      await run<unknown>((collection, joined) => {
        const options = session ? joined : { maxTimeMS };
        if (condition === "parent") {
          return collection.aggregate(insertOnParents(collection, documents), options).toArray();
        }
        return documents.length === 1
          ? collection.insertOne(documents[0]!, options)
          : collection.insertMany(documents, { ...options, ordered: false });
      });
      return { outcome: "stored" };
    } catch (error) {
      // Inside a transaction, any error has aborted it.
      if (session) throw error;
      return { outcome: outcomeOf(error, documents.length), error };
    }
  }

  const batchedSend = (condition: Condition) =>
    batched(
      async (documents: RevisionDocument[]) => {
        // A failed batch does not say which documents it has stored. Their writers look that up,
        // and another process may have stored an identical document in the same millisecond.
        if (documents.length > 1 && !session) {
          for (const document of documents) document.batch = randomInt(2 ** 31);
        }
        const attempt = await send(documents, condition, INSERT_LIMIT_MS);
        return documents.map(() => attempt);
      },
      { ...limits, weigh: ({ data, meta }) => data.length + meta.length },
    );
  const batches = { number: batchedSend("number"), parent: batchedSend("parent") };

  // Even a write that fails waits until all earlier writes have met the write concern.
  const waitForWriteConcern = batched(
    async (calls: void[]) => {
      const invalid = INVALID_DOCUMENT as unknown as StoredDocument;
      await run((collection) => collection.insertOne(invalid)).catch((error) => {
        if (serverCodeOf(error) !== INVALID_ID) throw error;
      });
      return calls;
    },
    { size: Infinity, concurrency: limits.concurrency },
  );

  return {
    inBatch: (document: RevisionDocument, condition: Condition) => batches[condition](document),
    alone: (document: RevisionDocument, condition: Condition, maxTimeMS: number) =>
      send([document], condition, maxTimeMS),
    /** Resolves when all that the primary has is as durable as the write concern demands. */
    waitForWriteConcern,
  };
}

/** Whether the error means that a document's condition did not hold. */
export function isRefusal(error: unknown): boolean {
  const code = serverCodeOf(error);
  return code === DUPLICATE_KEY || code === INVALID_ID;
}

/** Rethrows an error that another attempt would not mend. */
function outcomeOf(error: unknown, batchSize: number): "refused" | "unknown" {
  const code = serverCodeOf(error);
  if (code === TIME_LIMIT_EXCEEDED || wasInterrupted(error)) return "unknown";
  if (code === undefined) throw error;
  // One document can fail a batch. Each is then tried alone, so that only that one fails.
  if (batchSize > 1) return "unknown";
  if (isRefusal(error)) return "refused";
  throw error;
}

/**
 * A pipeline that inserts each document whose parent is its record's last document. The check and
 * the insert are one command, so no failover or crash of the app comes between them.
 *
 * `$merge` reports nothing but errors. So a document whose parent is not last is replaced by an
 * invalid one. That fails the command, and the other documents are still inserted.
 */
function insertOnParents(
  { collectionName }: Collection<StoredDocument>,
  documents: RevisionDocument[],
): Document[] {
  const records = documents.map(({ record }) => record);
  const parent = ["$new.record", { $subtract: ["$new.number", 1] }, "$new.parent"];
  const followsLast = {
    $cond: {
      if: { $eq: ["$new.parent", null] },
      then: { $not: { $in: ["$new.record", "$last.record"] } },
      else: { $in: [parent, "$last.link"] },
    },
  };
  return [
    ...lastOfEach(records, { record: "$record", link: ["$record", "$number", "$cid"] }),
    // This yields one document, even if none of the records exists.
    { $facet: { last: [{ $match: {} }] } },
    { $set: { new: { $literal: documents } } },
    { $unwind: "$new" },
    { $replaceWith: { $cond: [followsLast, "$new", { $literal: INVALID_DOCUMENT }] } },
    { $merge: { into: collectionName, whenMatched: "fail", whenNotMatched: "insert" } },
  ];
}
