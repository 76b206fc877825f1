import type { Storage, StoredRevision } from "@revtrail/core";
import { keyText, malformedField, revisionIdOf, withoutData } from "@revtrail/core/internal";
import { blockStart, LOST_DATA, Replay, replayBlock } from "./block.js";
import { isDelta, rebuiltLength } from "./delta.js";

/** A prune rewrites one revision and then removes those before it. A read can fall in between. */
const MAX_READ_ATTEMPTS = 3;

interface Rebuilt {
  revision: StoredRevision;
  /** It was removed while it was being rebuilt, so its data is `LOST_DATA`. */
  wasRemoved: boolean;
}

interface Draft {
  revision: StoredRevision;
  /** Set while the data is still missing: the length that it will have. */
  missingLength?: number;
}

/**
 * Returns the revisions that `read` returns, with every delta turned into its data. They may belong
 * to many records, and be in any order.
 *
 * Hundreds of calls can be waiting for their blocks, so none may hold a large delta meanwhile. An
 * async function holds its variables until it ends, so the deltas are never put into one.
 */
export function rebuild<Options>(
  storage: Storage<Options>,
  read: () => StoredRevision[] | Promise<StoredRevision[]>,
  options?: Options,
): Promise<Rebuilt[]> {
  return Promise.resolve(read())
    .then(rebuildFromEachOther)
    .then((drafts) => finishDrafts(storage, drafts, options));
}

/** The given revisions often include all that is needed. */
function rebuildFromEachOther(revisions: StoredRevision[]): Draft[] {
  const drafts = revisions.map((revision): Draft => ({ revision }));
  for (const block of groupByBlock(drafts)) {
    const stored = block.map(({ revision }) => revision);
    const replay = new Replay(stored.map(({ cid }) => cid)).add(stored);
    for (const draft of block.filter(({ revision }) => isDelta(revision.data))) {
      const data = replay.dataOf(draft.revision.cid);
      if (data) draft.revision = { ...draft.revision, data };
    }
  }
  return drafts.map(({ revision }) =>
    isDelta(revision.data)
      ? { revision: withoutData(revision), missingLength: rebuiltLength(revision.data) }
      : { revision },
  );
}

async function finishDrafts<Options>(
  storage: Storage<Options>,
  drafts: Draft[],
  options?: Options,
): Promise<Rebuilt[]> {
  const isUnfinished = ({ missingLength }: Draft) => missingLength !== undefined;
  const dataByCid = new Map<string, string | undefined>();

  async function readMissingData(block: Draft[]): Promise<void> {
    const request = {
      key: block[0]!.revision,
      upTo: Math.max(...block.map(({ revision }) => revision.number)),
      wantedCids: block.map(({ revision }) => revision.cid),
      expectedLength: Math.max(...block.map(({ missingLength = 0 }) => missingLength)),
    };
    for (let attempt = 0; attempt < MAX_READ_ATTEMPTS; attempt++) {
      const replay = await replayBlock(storage, request, options);
      for (const cid of request.wantedCids) dataByCid.set(cid, replay.dataOf(cid));
      if (!request.wantedCids.some((cid) => replay.dataOf(cid) === LOST_DATA)) return;
    }
  }

  async function finish(draft: Draft): Promise<Rebuilt> {
    const { revision } = draft;
    if (!isUnfinished(draft)) return { revision, wasRemoved: false };
    const data = dataByCid.get(revision.cid);
    // If it is not in its trail, either it was removed, or someone altered its key or number.
    const wasRemoved = data === undefined && (await revisionIdOf(revision)) === revision.cid;
    return { revision: { ...revision, data: data ?? LOST_DATA }, wasRemoved };
  }

  await Promise.all(groupByBlock(drafts.filter(isUnfinished)).map(readMissingData));
  return Promise.all(drafts.map(finish));
}

/** Leaves out the revisions that are too damaged to have a block. */
function groupByBlock(drafts: Draft[]): Draft[][] {
  const blocks = new Map<string, Draft[]>();
  for (const draft of drafts.filter(({ revision }) => !malformedField(revision))) {
    const name = `${keyText(draft.revision)}${blockStart(draft.revision.number)}`;
    if (!blocks.has(name)) blocks.set(name, []);
    blocks.get(name)!.push(draft);
  }
  return [...blocks.values()];
}
