import { batched, sizeOf, untilSettled, type BatchLimits } from "@revtrail/adapter-kit";
import type { MongoBulkWriteError } from "mongodb";
import { codeOf, type Run } from "./connection.js";
import { LIVE, slotOf, type Stored, type Tombstone } from "./layout.js";
import type { readerOf } from "./reader.js";

// MongoDB cannot insert "unless there is a higher number" in one step without a transaction. So a
// write looks at the newest number, then inserts the next, and `_id` refuses it if that was taken in
// between. For this to hold even if the number was taken and pruned in between, pruning leaves a
// tombstone on every number taken within the last hour: far longer than any write is under way.
const TOMBSTONE_MS = 3_600_000;

const DUPLICATE_KEY = 11000;
const OUT_OF_TIME = 50;
/** An insert waits for an open transaction that holds its number, and the rest of its batch with it. */
const PATIENCE_MS = 250;

export function writerOf(
  run: Run,
  reader: ReturnType<typeof readerOf>,
  limits: BatchLimits<Stored>,
  inTransaction: boolean,
) {
  /** Gives `undefined` for a document that may or may not be in, and must be tried again, alone. */
  async function insertAll(
    documents: Stored[],
    maxTimeMS = PATIENCE_MS,
  ): Promise<(boolean | undefined)[]> {
    const limit = inTransaction ? {} : { maxTimeMS };
    try {
      await run<unknown>((collection, options) =>
        documents.length === 1
          ? collection.insertOne(documents[0]!, { ...options, ...limit })
          : collection.insertMany(documents, { ...options, ...limit, ordered: false }),
      );
      return documents.map(() => true);
    } catch (error) {
      const code = codeOf(error);
      if (inTransaction || code === undefined) throw error; // in a transaction, any error has aborted it
      if (documents.length > 1)
        return verdicts((error as Error).cause as MongoBulkWriteError, documents);
      if (code === DUPLICATE_KEY) return [false];
      if (code === OUT_OF_TIME) return [];
      throw error;
    }
  }
  const write = batched(insertAll, { ...limits, weigh: sizeOf });

  const insertAlone = (document: Stored) =>
    untilSettled(document, async (count) => {
      const [stored] = await insertAll([document], PATIENCE_MS * Math.min(count + 1, 8));
      return stored === false ? (await reader.exact(document))?.cid === document.cid : stored;
    });

  return {
    /** `newest` is the record's newest number as read a moment ago, or 0. */
    async append(document: Stored, newest: number): Promise<boolean> {
      if (document.number <= newest) return false;
      const stored = (await write(document)) ?? (await insertAlone(document));
      if (stored && document.number > newest + 1) {
        // Numbers were skipped, as by an import, and the first is the one that another writer would try.
        const { _id, ...slot } = slotOf(document.record, newest + 1);
        const tombstone: Omit<Tombstone, "_id"> = {
          ...slot,
          expires: new Date(Date.now() + TOMBSTONE_MS),
        };
        await run((collection, options) =>
          collection.updateOne(
            { _id, record: slot.record },
            { $setOnInsert: tombstone },
            { ...options, upsert: true },
          ),
        );
      }
      return stored;
    },

    async remove(record: string, before = Infinity): Promise<number> {
      const doomed = { record, number: { $lt: before } };
      const erasing = before > ((await reader.newest(record))?.number ?? 0);
      const old = erasing ? LIVE : { storedAt: { $lt: new Date(Date.now() - TOMBSTONE_MS) } };
      const { deletedCount } = await run(
        (collection, options) => collection.deleteMany({ ...doomed, ...old }, options),
        "slow",
      );
      if (erasing) {
        await run(
          (collection, options) =>
            collection.deleteMany({ ...doomed, expires: { $exists: true } }, options),
          "slow",
        );
        return deletedCount;
      }
      const bury = [
        { $project: { record: 1, number: 1, expires: { $add: ["$$NOW", TOMBSTONE_MS] } } },
      ];
      const { modifiedCount } = await run(
        (collection, options) => collection.updateMany({ ...doomed, ...LIVE }, bury, options),
        "slow",
      );
      return deletedCount + modifiedCount;
    },
  };
}

/** Which documents of a batch are in. Only duplicates, with the rest confirmed, settle that. */
function verdicts(
  { writeErrors = [], result }: MongoBulkWriteError,
  documents: Stored[],
): (boolean | undefined)[] {
  const errors = [writeErrors].flat();
  const onlyDuplicates = errors.length > 0 && errors.every(({ code }) => code === DUPLICATE_KEY);
  if (
    !onlyDuplicates ||
    result.getWriteConcernError() ||
    result.insertedCount + errors.length !== documents.length
  )
    return [];
  const refused = new Set(errors.map(({ index }) => index));
  return documents.map((_, index) => !refused.has(index));
}
