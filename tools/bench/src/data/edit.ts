import type { History, StoreResult } from "@revtrail/entry";

/** One line of a history file. */
export interface Edit {
  type: string;
  id: string;
  at: Date;
  actor: string;
  meta?: Record<string, unknown>;
  /** The whole record after the edit. */
  data: Record<string, unknown>;
}

export interface DataSet {
  name: string;
  edits: Edit[];
}

export function storeEdit(history: History, edit: Edit): Promise<StoreResult> {
  const { type, id, at, actor, meta, data } = edit;
  return history.store(data, { type, id, at, actor, meta });
}

export function recordOf({ type, id }: Edit): string {
  return JSON.stringify([type, id]);
}

/** Each record's edits, in order. */
export function trailsOf(edits: Edit[]): Edit[][] {
  const trails = new Map<string, Edit[]>();
  for (const edit of edits) {
    const trail = trails.get(recordOf(edit));
    if (trail) trail.push(edit);
    else trails.set(recordOf(edit), [edit]);
  }
  return [...trails.values()];
}

/**
 * Returns about `count` edits: the whole trails of evenly spaced records. The first `count` edits
 * would not be typical, because records tend to grow.
 */
export function sample(edits: Edit[], count: number): Edit[] {
  const share = Math.min(count / edits.length, 1);
  return trailsOf(edits)
    .filter((_, index) => Math.ceil((index + 1) * share) > Math.ceil(index * share))
    .flat();
}
