import { RevtrailError } from "@revtrail/values";
import type { BoundStorage } from "../access/bound-storage.js";
import type { Key, Storage, StoredRevision } from "../storage.js";
import type { Draft, Write } from "./append.js";
import type { Content } from "./content.js";
import { RecentRevisions } from "./recent-revisions.js";
import { storeIfParentIsNewest, usesStoreOnParent, type Answer } from "./store-on-parent.js";

// With `storeOnParent`, a write need not read its parent. It can guess it, and the storage checks
// the guess. A wrong guess wastes the work of building and sending a revision, so a guess is made
// only where the last one would have been right.

/** After this many unknown records in a row were new, the next one is taken to be new too. */
const NEW_RECORDS_IN_A_ROW = 8;
/** Keeping revisions has a cost. It stops after this many writes in a row that had no use for them. */
const MAX_MISSES_IN_A_ROW = 256;

interface StorageState {
  id: number;
  newRecordsInARow: number;
  missesInARow: number;
}

const recent = new RecentRevisions();
const stateByStorage = new WeakMap<Storage, StorageState>();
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
  const isLikelyNew =
    options.expect === 0 || stateOf(storage).newRecordsInARow >= NEW_RECORDS_IN_A_ROW;
  const hasGuess = known ? known.revision !== undefined : isLikelyNew;
  const number = known?.revision?.number ?? 0;
  if (!hasGuess || (options.expect ?? number) !== number) return undefined;

  return draftOn(known?.revision).catch((error) => {
    // These come from a read, such as that of a revert's target, and not from the guess.
    const isFromStorage =
      error instanceof RevtrailError && ["STORAGE", "CONFLICT"].includes(error.code);
    if (isFromStorage) throw error;
    return undefined;
  });
}

/** Whether the revisions that are written to this storage now are kept for a guess. */
export function keepsRevisions(storage: BoundStorage): boolean {
  return usesStoreOnParent(storage.adapter) && stateOf(storage).missesInARow < MAX_MISSES_IN_A_ROW;
}

/** Stores a write's revision, and remembers it as the likely parent of the next. */
export async function storeNext(
  storage: BoundStorage,
  revision: StoredRevision,
  { fingerprints }: Content,
): Promise<Answer> {
  const answer = await storeIfParentIsNewest(storage, revision);
  if (!usesStoreOnParent(storage.adapter)) return answer;

  const state = stateOf(storage);
  const name = entryName(storage, revision);
  const known = recent.get(name);
  const isNewRecord = answer.stored && revision.parent === null;
  if (!known) state.newRecordsInARow = isNewRecord ? state.newRecordsInARow + 1 : 0;
  if (!answer.stored) return answer;

  const followsOwnWrite = known?.cid === revision.parent;
  state.missesInARow = followsOwnWrite ? 0 : state.missesInARow + 1;
  const isWorthKeeping = known ? followsOwnWrite : keepsRevisions(storage);
  recent.set(name, {
    cid: revision.cid,
    revision: isWorthKeeping ? { fingerprints, ...revision } : undefined,
  });
  return answer;
}

export function forgetParent(storage: BoundStorage, key: Key): void {
  recent.delete(entryName(storage, key));
}

function stateOf({ adapter }: BoundStorage) {
  if (!stateByStorage.has(adapter))
    stateByStorage.set(adapter, { id: ++lastStorageId, newRecordsInARow: 0, missesInARow: 0 });
  return stateByStorage.get(adapter)!;
}

function entryName(storage: BoundStorage, { type, id }: Key): string {
  return `${stateOf(storage).id}\0${type}\0${id}`;
}
