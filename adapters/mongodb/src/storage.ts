import { isNewest, paged, recordName, settingsOf, type CommonOptions } from "@revtrail/adapter-kit";
import { RevtrailError, type Storage, type StoredRevision } from "@revtrail/core";
import { checkOptions } from "@revtrail/core/internal";
import type { ClientSession, Db } from "mongodb";
import { connect, type Run } from "./connection.js";
import { fromDocument, indexesFor, LIVE, slotOf, toDocument, type Stored } from "./layout.js";
import { readerOf } from "./reader.js";
import { pipelineOf, rangesBeyond } from "./scan.js";
import { Sightings } from "./sightings.js";
import { writerOf } from "./writer.js";

export type MongodbOptions = ({ url: string; db?: never } | { db: Db; url?: never }) &
  CommonOptions & {
    /** Set to false to create no indexes. */
    setup?: boolean;
    /** Index the data for `where`, at the price of slower writes. */
    indexData?: boolean;
  };

/** Joins the transaction that is open on `session`. */
interface Joined {
  session: ClientSession;
}

const BATCH = { size: 32, concurrency: 4 };

export function mongodbStorage(options: MongodbOptions): Required<Storage<Joined>> {
  const settings = settingsOf("mongodbStorage", options, "db", ["setup", "indexData"]);
  const { setup = true, indexData = false } = options;
  const connection = connect(settings, options.db, setup ? indexesFor(indexData) : []);
  const sightings = new Sightings();

  /** A way to the server: the pool, or one transaction's session. Calls on the same one are batched. */
  function laneOf(run: Run, inTransaction: boolean) {
    const limits = inTransaction ? { size: 256, concurrency: 1 } : BATCH;
    const reader = readerOf(run, limits);
    return { run, ...reader, ...writerOf(run, reader, limits, inTransaction) };
  }

  const pooled = laneOf(connection.run, false);
  const lanes = new WeakMap<ClientSession, typeof pooled>();

  function lane(joined: Joined | undefined): typeof pooled {
    if (joined === undefined) return pooled;
    checkOptions(joined, ["session"], "`storageOptions: { session }`", "INVALID_CONFIG");
    const { session } = joined;
    if (session === undefined) return pooled;
    if (!session?.inTransaction?.()) {
      throw new RevtrailError(
        "STORAGE",
        "`storageOptions.session` must be a MongoDB session with an open transaction.",
      );
    }
    if (!lanes.has(session)) lanes.set(session, laneOf(connection.runOn(session), true));
    return lanes.get(session)!;
  }

  return {
    async store(revision, joined) {
      const via = lane(joined);
      const document = toDocument(revision, indexData);
      const { record, number } = document;
      const follows = via === pooled && sightings.take(record) === number - 1;
      return via.append(document, follows ? number - 1 : ((await via.newest(record))?.number ?? 0));
    },

    async list(key, range, joined) {
      const via = lane(joined);
      const record = recordName(key);
      if (isNewest(range)) {
        const newest = await via.newest(record);
        if (via === pooled) sightings.note(record, newest?.number ?? 0); // a transaction may roll back
        return newest ? [fromDocument(newest)] : [];
      }
      const { order, after = 0, before = Infinity, limit } = range;
      const filter = { record, number: { $gt: after, $lt: before }, ...LIVE };
      const sort = { number: order === "newest" ? -1 : 1 } as const;
      const found = await via.run(
        (collection, options) => collection.find(filter, { ...options, sort, limit }).toArray(),
        "slow",
      );
      return found.map(fromDocument);
    },

    async get(key, number, joined) {
      const found = await lane(joined).exact(slotOf(recordName(key), number));
      return found && fromDocument(found);
    },

    async remove(key, { before }, joined) {
      const record = recordName(key);
      return lane(joined)
        .remove(record, before)
        .finally(() => sightings.take(record));
    },

    scan: (hints, joined) =>
      paged(hints, async (after, limit) => {
        const page: StoredRevision[] = [];
        for (const range of rangesBeyond(after, hints)) {
          if (page.length === limit) break;
          const pipeline = pipelineOf(
            settings.namespace,
            indexData,
            hints,
            range,
            limit - page.length,
          );
          const found = await lane(joined).run(
            (collection, options) => collection.aggregate<Stored>(pipeline, options).toArray(),
            "slow",
          );
          page.push(...found.map(fromDocument));
        }
        return page;
      }),

    async rewrite(key, number, data, joined) {
      const filter = { ...slotOf(recordName(key), number), ...LIVE };
      await lane(joined).run((collection, options) =>
        collection.updateOne(filter, { $set: { data }, $unset: { terms: true } }, options),
      );
    },

    async transaction(work, outer) {
      if (outer?.session?.inTransaction()) return work(outer);
      return connection.transact((session) => work({ session }), outer?.session);
    },

    close: () => connection.close(),
  };
}
