import { RevtrailError } from "@revtrail/values";
import type { BoundStorage } from "../access/bound-storage.js";
import type { Key, Storage, StoredRevision } from "../storage.js";
import type { Draft, Write } from "./append.js";
import { RecentRevisions } from "./recent-revisions.js";
import { usesStoreOnParent } from "./store-next.js";

// With `storeOnParent`, a write need not read its parent. It can guess it, and the storage checks
// the guess. A wrong guess wastes the work of building and sending a revision, so a guess is made
// only where the last one would have been right.

/** After this many unknown records in a row were new, the next one is taken to be new too. */
const NEW_RECORDS_IN_A_ROW = 8;

const recent = new RecentRevisions();
const stateByStorage = new WeakMap<Storage, { id: number; newRecordsInARow: number }>();
let lastStorageId = 0;

type DraftOn = (parent: StoredRevision | undefined) => Promise<Draft>;

/**
 * Builds a write on the guessed parent, or else on the newest revision. Only a draft with a revision
 * to store rests on a guess. "Unchanged" and errors always come from a read.
 */
export async function firstDraft(
  storage: BoundStorage,
  write: Write,
  draftOn: DraftOn,
): Promise<Draft> {
  const guessed = await draftOnGuess(storage, write, draftOn);
  if (guessed?.revision) return guessed;

  const parent = await storage.newest(write.key);
  const isSameParent = parent !== undefined && parent.cid === guessed?.parent?.cid;
  return isSameParent ? { ...guessed, parent } : draftOn(parent);
}

function draftOnGuess(storage: BoundStorage, { key, options }: Write, draftOn: DraftOn) {
  if (!usesStoreOnParent(storage.adapter)) return undefined;
  const known = recent.get(entryName(storage, key));
  const isLikely = known
    ? !known.hasOtherWriters
    : options.expect === 0 || stateOf(storage).newRecordsInARow >= NEW_RECORDS_IN_A_ROW;
  const isExpected =
    (options.expect ?? known?.revision.number ?? 0) === (known?.revision.number ?? 0);
  if (!isLikely || !isExpected) return undefined;

  return draftOn(known?.revision).catch((error) => {
    // These come from a read, such as that of a revert's target, and not from the guess.
    const isFromStorage =
      error instanceof RevtrailError && ["STORAGE", "CONFLICT"].includes(error.code);
    if (isFromStorage) throw error;
    return undefined;
  });
}

/** Learns from the answer to a write. */
export function noteOutcome(
  storage: BoundStorage,
  revision: StoredRevision,
  isStored: boolean,
): void {
  const name = entryName(storage, revision);
  const known = recent.get(name);
  if (!known) {
    const state = stateOf(storage);
    state.newRecordsInARow = isStored && revision.parent === null ? state.newRecordsInARow + 1 : 0;
  }
  if (!isStored) return;
  const hasOtherWriters = known !== undefined && known.revision.cid !== revision.parent;
  recent.set(name, { revision, hasOtherWriters });
}

export function forgetParent(storage: BoundStorage, key: Key): void {
  recent.delete(entryName(storage, key));
}

function stateOf({ adapter }: BoundStorage) {
  if (!stateByStorage.has(adapter))
    stateByStorage.set(adapter, { id: ++lastStorageId, newRecordsInARow: 0 });
  return stateByStorage.get(adapter)!;
}

function entryName(storage: BoundStorage, { type, id }: Key): string {
  return `${stateOf(storage).id}\0${type}\0${id}`;
}
