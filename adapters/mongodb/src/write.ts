import { followsNewest, keyText, retryWhileLocked } from "@revtrail/adapter-kit";
import { RevtrailError, type Key, type StoredRevision, type StoreOutcome } from "@revtrail/core";
import type { Channel } from "./channel.js";
import { driverErrorOf, serverCodeOf, TIME_LIMIT_EXCEEDED } from "./errors.js";
import type { Fences } from "./fences.js";
import {
  createInserter,
  INSERT_LIMIT_MS,
  isRefusal,
  type Condition,
  type FailedAttempt,
} from "./insert.js";
import {
  exactly,
  fromDocument,
  IS_REVISION,
  isTombstone,
  slotOf,
  toDocument,
  TOMBSTONE_MS,
  type Indexing,
  type RevisionDocument,
  type Slot,
} from "./layout.js";
import type { Reader } from "./read.js";

/** An insert that is retried alone delays no others, so it gets more time each time, up to this. */
const MAX_INSERT_LIMIT_MS = 2000;
/** How often an insert may fail although no other write came first, and no transaction blocks it. */
const MAX_FAILURES = 5;
/** After this many right guesses in a row, the next one is inserted without a read. */
const TRUSTED_GUESSES = 16;

type Newest = Pick<StoredRevision, "number" | "cid"> | undefined;

/** A revision to store, and when it may be. */
interface Append {
  document: RevisionDocument;
  /** What the server checks. */
  condition: Condition;
  mayFollow(newest: Newest): boolean;
}

/** `newest` is the revision that the new one follows, if that was read, or the one that refused it. */
type Appended =
  { stored: true; newest: Newest } | { stored: false; newest: RevisionDocument | undefined };

/**
 * Adds revisions. For `storeOnParent` the insert alone keeps the trail sound. But an insert cannot
 * return the newest revision, so it is better to find a wrong guess by a read before it.
 */
export function createWriter(
  channel: Channel,
  { reader, fences, indexing }: { reader: Reader; fences: Fences; indexing: Indexing },
) {
  const { run, connection, session, newestCache } = channel;
  const insert = createInserter(channel);
  let rightGuessesInARow = 0;

  async function append(write: Append): Promise<Appended> {
    const { document, condition } = write;
    const cached = newestCache?.take(document.record);
    if (cached) {
      const isNext = document.number === (cached.newest?.number ?? 0) + 1;
      if (isNext && write.mayFollow(cached.newest)) return send(write, cached.newest);
    }
    if (condition === "number") return readAndSend(write);

    const isTrusted = rightGuessesInARow >= TRUSTED_GUESSES;
    const appended = await (isTrusted ? send(write, undefined) : readAndSend(write));
    rightGuessesInARow = appended.stored ? rightGuessesInARow + 1 : 0;
    return appended;
  }

  async function readAndSend(write: Append): Promise<Appended> {
    const end = await fences.trailEndAfterErasure(write.document.record);
    if (!write.mayFollow(end.newest)) return refuse(write, end.newest);
    if (end.fence) await fences.free(write.document);
    return send(write, end.newest);
  }

  async function send(write: Append, newest: Newest): Promise<Appended> {
    const attempt = await insert.inBatch(write.document, write.condition);
    return attempt.outcome === "stored" ? { stored: true, newest } : settle(write, attempt, newest);
  }

  function refuse({ document }: Append, newest: RevisionDocument | undefined): Appended {
    newestCache?.set(document.record, newest); // core builds its next try on this
    return { stored: false, newest };
  }

  /** After a failed insert: finds out whether it was stored, and tries again while it still may be. */
  function settle(write: Append, first: FailedAttempt, followed: Newest): Promise<Appended> {
    const { document, condition } = write;
    let last = first;
    let mayBeStored = false;
    let failures = 0;

    return retryWhileLocked<Appended>(document, async (count) => {
      mayBeStored ||= last.outcome === "unknown";
      const { newest } = await fences.trailEndAfterErasure(document.record);
      if (!write.mayFollow(newest)) {
        const author = mayBeStored ? await authorOfSlot(document, newest) : "other";
        if (author === "unknown") throw first.error;
        if (author === "other") return refuse(write, newest);
        // With a majority, the read has waited for that already.
        if (!(await connection.deployment()).usesMajority) await insert.waitForWriteConcern();
        return { stored: true, newest: followed };
      }

      const isBlocked = serverCodeOf(last.error) === TIME_LIMIT_EXCEEDED;
      if (!isBlocked && ++failures === MAX_FAILURES) throw explain(last.error, document);
      followed = newest;
      const limit = Math.min(INSERT_LIMIT_MS * (isBlocked ? count : 1), MAX_INSERT_LIMIT_MS);
      const attempt = await insert.alone(document, condition, limit);
      if (attempt.outcome === "stored") return { stored: true, newest };
      last = attempt;
      return "locked";
    });
  }

  /** Whether an earlier attempt stored this document. Another writer's can have the same cid. */
  async function authorOfSlot(document: RevisionDocument, newest: RevisionDocument | undefined) {
    const inSlot = newest?.number === document.number ? newest : await reader.findInSlot(document);
    if (!inSlot || inSlot.batch !== document.batch) return "other";
    if (inSlot.batch !== undefined) return "this write";
    if (isTombstone(inSlot)) return "unknown"; // it has been pruned already
    const isSame =
      inSlot.cid === document.cid && Number(inSlot.storedAt) === Number(document.storedAt);
    return isSame ? "this write" : "other";
  }

  async function addTombstone({ _id, record, number }: Slot): Promise<void> {
    const update = {
      $setOnInsert: { record, number, expires: new Date(Date.now() + TOMBSTONE_MS) },
    };
    await run((collection, options) =>
      collection.updateOne({ _id, record }, update, { ...options, upsert: true }),
    );
  }

  /** Only in a transaction. It fails only when no insert is left that could reach the next one. */
  async function insertAll(revisions: StoredRevision[]): Promise<void> {
    const inserts = revisions.map((each) => insert.inBatch(toDocument(each, indexing), "number"));
    await Promise.allSettled(inserts);
    await Promise.all(inserts);
  }

  async function storeOnParent(revision: StoredRevision): Promise<StoreOutcome> {
    const { stored, newest } = await append({
      document: toDocument(revision, indexing),
      // A transaction cannot use `$merge`, and need not. It is aborted by a failover, and by an
      // erasure, whose fence takes the same number.
      condition: session ? "number" : "parent",
      mayFollow: (newest) => followsNewest(revision, newest),
    });
    return stored ? { stored } : { stored, newest: newest && fromDocument(newest) };
  }

  return {
    async store(revision: StoredRevision): Promise<boolean> {
      const document = toDocument(revision, indexing);
      const { stored, newest } = await append({
        document,
        condition: "number",
        mayFollow: (newest) => revision.number > (newest?.number ?? 0),
      });
      // An import can skip numbers. Another writer would try the first of them, so keep it taken.
      const nextNumber = (newest?.number ?? 0) + 1;
      if (stored && revision.number > nextNumber) {
        await addTombstone(slotOf(document.record, nextNumber));
      }
      return stored;
    },

    storeOnParent,

    /** Only in a transaction. Each revision must be built on the one before it. */
    async storeChain([first, ...others]: StoredRevision[]): Promise<boolean> {
      if (!(await storeOnParent(first!)).stored) return false;
      await insertAll(others);
      return true;
    },

    /**
     * Only in a transaction. It needs no fence: the last of the revisions takes the next number, which
     * is the only one that a writer with an old parent can try.
     */
    async replaceTrail(revisions: StoredRevision[], newestCid: string): Promise<boolean> {
      const first = revisions[0]!;
      const record = keyText(first);
      const { newest } = await fences.trailEndAfterErasure(record);
      const [oldest] = await reader.list(first, { order: "oldest", limit: 1 });
      if (newest?.cid !== newestCid || oldest?.number !== first.number) return false;

      const all = { record: exactly(record), number: { $gte: first.number } };
      await run((collection, options) => collection.deleteMany(all, options), "slow");
      await insertAll(revisions);
      return true;
    },

    async rewrite(key: Key & { expectedCid?: string }, number: number, data: string) {
      const { _id, record } = slotOf(keyText(key), number);
      const hasCid = key.expectedCid === undefined ? {} : { cid: key.expectedCid };
      const filter = { _id, record: exactly(record), ...IS_REVISION, ...hasCid };
      await run((collection, options) =>
        collection.updateOne(filter, { $set: { data }, $unset: { terms: true } }, options),
      );
    },
  };
}

/** The error for an insert that fails again and again, although the trail has room for it. */
function explain(error: unknown, { record, number }: Slot): unknown {
  if (!isRefusal(error)) return error;
  const message =
    `MongoDB takes revision ${number} of ${record} for a duplicate of another record's. ` +
    "Use a collection that has no default collation, and no unique index of your own.";
  return new RevtrailError("STORAGE", message, { cause: driverErrorOf(error) });
}
