import { RevtrailError } from "@revtrail/values";
import type { BoundStorage } from "../access/bound-storage.js";
import { about, nameOf } from "../access/keys.js";
import type { StoreResult } from "../api/revision.js";
import { firstDraft, storeNext } from "../node-only.js";
import type { HistoryContext } from "../scope/context.js";
import type { Key, StoredRevision } from "../storage.js";
import type { Content } from "./content.js";
import { nextRevision } from "./next-revision.js";
import type { ResolvedOptions } from "./options.js";
import type { Answer } from "./store-on-parent.js";

/** What a call wants to add to a trail. */
export interface Write {
  key: Key;
  /** An `update` of a record that does not exist is stored as a `create`. */
  event: "update" | "delete" | "revert";
  options: ResolvedOptions;
  /** Returns the data to store on top of `parent`. It is called again after each lost race. */
  content(parent: StoredRevision | undefined, storage: BoundStorage): Promise<Content>;
}

/** A write, built on one parent. It has no `revision` if it would change nothing. */
export interface Draft {
  parent: StoredRevision | undefined;
  content: Content;
  revision: StoredRevision | undefined;
}

const MAX_ATTEMPTS = 500;
/** A storage that refuses although no other writer came first is given up on much sooner. */
const MAX_UNEXPLAINED_REFUSALS = 10;
const MAX_PAUSE_MS = 50;

/**
 * Builds the next revision on the newest one, and stores it. The storage refuses it if another
 * process has written meanwhile. Then this starts again, on top of the winner.
 */
export async function append(
  context: HistoryContext,
  storage: BoundStorage,
  write: Write,
): Promise<StoreResult> {
  const { reader } = context;
  const { key } = write;
  let unexplainedRefusals = 0;

  async function draftOn(parent: StoredRevision | undefined): Promise<Draft> {
    checkExpectation(write, parent);
    const content = await write.content(parent, storage);
    return { parent, content, revision: await nextRevision(context, write, parent, content) };
  }

  await storage.lockRecord(key);
  let draft = await firstDraft(storage, write, draftOn);
  for (let attempt = 1; ; attempt++) {
    const { parent, content, revision } = draft;
    if (!revision)
      return { revision: reader.writtenRevision(parent!, content.result), changed: false };

    const { stored, otherParent } = await storeNext(storage, revision, content);
    const outcome = stored ? "stored" : await whyRefused(storage, write, revision, otherParent);
    if (outcome === "stored")
      return {
        revision: reader.writtenRevision(revision, content.result ?? content.tree),
        changed: true,
      };

    if (outcome === "unexplained") unexplainedRefusals++;
    if (attempt === MAX_ATTEMPTS || unexplainedRefusals === MAX_UNEXPLAINED_REFUSALS) {
      const message = `Gave up on ${nameOf(key)}: the storage refused every number as taken. Try again.`;
      const expected = revision.number - 1;
      const actual = outcome === "lost race" ? revision.number : expected;
      throw new RevtrailError("CONFLICT", message, { expected, actual, ...about(key) });
    }
    // A first refusal is most often a wrong guess. More of them mean a race, which a pause settles.
    draft = await draftOn(
      attempt === 1 && otherParent
        ? otherParent.newest
        : await pause(attempt).then(() => storage.newest(key)),
    );
  }
}

function pause(attempt: number): Promise<void> {
  const milliseconds = Math.random() * Math.min(2 ** attempt, MAX_PAUSE_MS);
  return new Promise((resume) => setTimeout(resume, milliseconds));
}

function checkExpectation({ key, options }: Write, parent: StoredRevision | undefined): void {
  const expected = options.expect;
  const actual = parent?.number ?? 0;
  if (expected === undefined || expected === actual) return;
  const message = `Expected ${nameOf(key)} at revision ${expected}, but it is at ${actual}. Read it again.`;
  throw new RevtrailError("CONFLICT", message, { expected, actual, ...about(key) });
}

async function whyRefused(
  storage: BoundStorage,
  { key, options }: Write,
  revision: StoredRevision,
  otherParent: Answer["otherParent"],
): Promise<"stored" | "lost race" | "unexplained"> {
  // If the number holds an identical revision, either this write was sent twice and is refused
  // because of its first try, or another writer made the very same one. If the storage cannot tell,
  // treat it as ours, unless its time was raised to the parent's: two writers can easily share that.
  const mayBeOwn = storage.adapter.mayHaveResent?.(revision) ?? revision.at === options.at;
  if (otherParent && !mayBeOwn) return "lost race";

  const winner = await storage.get(key, revision.number);
  if (winner) return mayBeOwn && winner.cid === revision.cid ? "stored" : "lost race";
  // The winner may have been pruned already.
  const newestNumber = (await storage.newest(key))?.number ?? 0;
  return newestNumber === revision.number - 1 ? "unexplained" : "lost race";
}
