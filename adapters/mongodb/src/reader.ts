import { batched, type BatchLimits } from "@revtrail/adapter-kit";
import type { Run } from "./connection.js";
import { LIVE, type Slot, type Stored } from "./layout.js";

/** The two reads of a single revision, each gathered into batches. */
export function readerOf(run: Run, limits: BatchLimits<unknown>) {
  const newest = batched(async (records: string[]) => {
    const found = await run((collection, options) =>
      records.length === 1
        ? collection
            .find(
              { record: records[0] },
              { ...options, sort: { number: -1 }, limit: 1, singleBatch: true },
            )
            .toArray()
        : // The server makes this one step into the index for each record.
          collection
            .aggregate<{ newest: Stored }>(
              [
                { $match: { record: { $in: records } } },
                { $sort: { record: -1, number: -1 } },
                { $group: { _id: "$record", newest: { $first: "$$ROOT" } } },
              ],
              { ...options, batchSize: records.length + 1 },
            )
            .map(({ newest }) => newest)
            .toArray(),
    );
    const byRecord = new Map(
      found
        .filter((document) => !("expires" in document))
        .map((document) => [document.record, document]),
    );
    return records.map((record) => byRecord.get(record));
  }, limits);

  const exact = batched(async (slots: Slot[]) => {
    // `record` lets a sharded cluster ask only the shards that hold them.
    const filter = {
      _id: { $in: slots.map(({ _id }) => _id) },
      record: { $in: slots.map(({ record }) => record) },
      ...LIVE,
    };
    const found = await run((collection, options) =>
      collection.find(filter, { ...options, hint: "_id_", batchSize: slots.length + 1 }).toArray(),
    );
    const byId = new Map(found.map((document) => [document._id, document]));
    return slots.map(({ _id }) => byId.get(_id));
  }, limits);

  return { newest, exact };
}
