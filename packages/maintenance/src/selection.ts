import type { Id, Key, StoredRevision } from "@revtrail/core";
import {
  idText,
  keyText,
  typeText,
  walkTrail,
  scanStorage,
  type BoundStorage,
} from "@revtrail/core/internal";
import { MAX_TIME, MIN_TIME } from "@revtrail/values";

/** Which records to work on. By default all, and with both `type` and `id` only one. */
export interface Selection {
  /** Only records of this type. */
  type?: string | undefined;
  /** Only records with this id. */
  id?: Id | undefined;
}

export const SELECTION_OPTIONS = ["type", "id"];
/** How many revisions are worked on together, so that their reads and writes share queries. */
export const CHUNK_SIZE = 256;

export function parseSelection({ type, id }: Selection): Partial<Key> {
  const selected: Partial<Key> = {};
  if (type !== undefined) selected.type = typeText(type);
  if (id !== undefined) selected.id = idText(id);
  return selected;
}

export function isOneRecord(selected: Partial<Key>): selected is Key {
  return selected.type !== undefined && selected.id !== undefined;
}

export function isSelected(key: Key, { type, id }: Partial<Key>): boolean {
  return (!type || key.type === type) && (!id || key.id === id);
}

/**
 * Yields the selected revisions, oldest first. Within a record, that is the order of their numbers.
 * A scan of many records ends at the time `until`.
 */
export async function* selectedRevisions(
  call: string,
  storage: BoundStorage,
  selected: Partial<Key>,
  until = Infinity,
): AsyncGenerator<StoredRevision, void, undefined> {
  if (isOneRecord(selected)) return yield* walkTrail(storage, selected, { order: "oldest" });

  const hasEnd = until <= MAX_TIME;
  const end = hasEnd ? { until: Math.max(until, MIN_TIME) } : {};
  const hints = { order: "oldest", expected: CHUNK_SIZE, ...selected, ...end } as const;
  for await (const stored of scanStorage(storage, call, hints)) {
    if (hasEnd && stored.at >= until) return;
    if (isSelected(stored, selected)) yield stored;
  }
}

export function groupByRecord<Item extends Key>(items: Item[]): { key: Key; items: Item[] }[] {
  const groups = new Map<string, { key: Key; items: Item[] }>();
  for (const item of items) {
    const name = keyText(item);
    if (!groups.has(name)) groups.set(name, { key: { type: item.type, id: item.id }, items: [] });
    groups.get(name)!.items.push(item);
  }
  return [...groups.values()];
}
