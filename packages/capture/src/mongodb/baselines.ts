import type { Config } from "@revtrail/core/internal";
import type { Document } from "mongodb";
import type { Baseline, BaselineStep, Row, Table } from "../source.js";
import { DURABLE_READS, EXACT_VALUES, type Database } from "./database.js";
import { rowOf } from "./documents.js";
import { IS_CAPTURED, seenKey, seenRange } from "./layout.js";

const DOCUMENTS_PER_STEP = 1000;
/** A step takes no more documents once it has this many bytes. */
const STEP_BYTES = 3 * 1024 * 1024;

/** Reads the captured collections' state and documents, and keeps the progress of their baselines. */
export function createBaselines({ db, collections, seen, failed, send }: Database, config: Config) {
  const isRunning = (type: string, { startedAt }: Baseline) => ({
    _id: type,
    baselineAt: new Date(startedAt),
    baseline: { $exists: true },
  });

  return {
    async tables(this: void): Promise<Table[]> {
      const all = await send(collections.find().sort("_id").toArray());
      return all.map(({ _id, rules, baseline, baselineAt, baselineCount }) => ({
        type: _id,
        rules,
        baseline: baseline && {
          ...baseline,
          startedAt: baselineAt.getTime(),
          isRepeat: baselineCount > 1,
        },
      }));
    },

    /** `after` wraps the last `_id`, which may be `null` itself. */
    async readRows(this: void, type: string, after: unknown) {
      const captured = await send(collections.findOne({ _id: type, ...IS_CAPTURED }));
      if (!captured) return { rows: [], after };
      const collection = db.collection(captured.name, { ...DURABLE_READS, ...EXACT_VALUES });
      // Unlike a plain $gt, this one also goes on to the ids of other BSON types.
      const later = after
        ? { $expr: { $gt: ["$_id", { $literal: (after as Document).id as unknown }] } }
        : {};
      const next = [{ $match: later }, { $sort: { _id: 1 } }];

      const sizesPipeline = [
        ...next,
        { $limit: DOCUMENTS_PER_STEP },
        { $project: { _id: 0, bytes: { $bsonSize: "$$ROOT" } } },
      ];
      const sizes = await send(
        collection.aggregate<{ bytes: { value: number } }>(sizesPipeline).toArray(),
      );
      let total = 0;
      const lastIndex = sizes.findIndex(({ bytes }) => (total += bytes.value) >= STEP_BYTES);
      const $limit = lastIndex < 0 ? DOCUMENTS_PER_STEP : lastIndex + 1;

      const documents = await send(collection.aggregate([...next, { $limit }]).toArray());
      const rows: Row[] = documents.map((document) => rowOf(config, type, document._id, document));
      return { rows, after: { id: documents.at(-1)?._id as unknown } };
    },

    /** The step is counted last. If the worker dies before that, the next one does it all again. */
    async saveBaseline(this: void, type: string, baseline: Baseline, step: BaselineStep) {
      const { startedAt } = baseline;
      if (step.seenIds.length > 0) {
        const upserts = step.seenIds.map((id) => {
          const _id = seenKey(type, startedAt, id);
          return { replaceOne: { filter: { _id }, replacement: {}, upsert: true } };
        });
        await send(seen.bulkWrite(upserts, { ordered: false }));
      }
      for (const [index, { id, error }] of step.failed.entries()) {
        const _id = JSON.stringify([type, startedAt, baseline.step, index]);
        const facts = { type, id, error: error.message, at: new Date(startedAt) };
        await send(failed.replaceOne({ _id }, facts, { upsert: true }));
      }

      const { progress } = step;
      const { matchedCount } = await send(
        collections.updateOne(
          { ...isRunning(type, baseline), "baseline.step": baseline.step },
          progress
            ? { $set: { baseline: { step: baseline.step + 1, progress } } }
            : { $unset: { baseline: true } },
          { ignoreUndefined: true },
        ),
      );
      if (matchedCount === 0 || progress) return;
      // Also those of earlier baselines that were cut short, but none of a later one.
      await send(seen.deleteMany({ _id: seenRange(type, startedAt) }));
    },

    async unseenIds(this: void, type: string, baseline: Baseline, ids: string[]) {
      const keyOf = (id: string) => seenKey(type, baseline.startedAt, id);
      const found = await send(seen.find({ _id: { $in: ids.map(keyOf) } }).toArray());
      // Asked second, because the ids are deleted only after the baseline has ended.
      if (!(await send(collections.findOne(isRunning(type, baseline))))) return [];
      const keys = new Set(found.map(({ _id }) => _id));
      return ids.filter((id) => !keys.has(keyOf(id)));
    },
  };
}
