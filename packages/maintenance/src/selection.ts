import type { Id, Key, StoredRevision } from "@revtrail/core";
import {
  idText,
  MAX_TIME,
  MIN_TIME,
  typeText,
  walk,
  type Connection,
} from "@revtrail/core/internal";

/** Which records to work on: all, those of one type, or with both only one. */
export interface Selection {
  type?: string;
  id?: Id;
}

/** How many revisions are worked on together, so that their reads and writes share queries. */
export const CHUNK = 256;

export function parseSelection({ type, id }: Selection): Partial<Key> {
  return {
    ...(type !== undefined && { type: typeText(type) }),
    ...(id !== undefined && { id: idText(id) }),
  };
}

export function isOneRecord(selected: Partial<Key>): selected is Key {
  return selected.type !== undefined && selected.id !== undefined;
}

/** Oldest first, which within a record is the order of its numbers. A scan ends at `until`. */
export async function* revisionsOf(
  call: string,
  connection: Connection,
  selected: Partial<Key>,
  until = Infinity,
): AsyncGenerator<StoredRevision, void, undefined> {
  if (isOneRecord(selected))
    return yield* walk(connection, selected, { order: "oldest", limit: CHUNK });
  const { type, id } = selected;
  const bound = until <= MAX_TIME && { until: Math.max(until, MIN_TIME) };
  const hints = { order: "oldest", expected: CHUNK, ...selected, ...bound } as const;
  for await (const stored of connection.scan(call, hints)) {
    if (bound && stored.at >= until) return;
    if ((!type || stored.type === type) && (!id || stored.id === id)) yield stored;
  }
}

export function groupByRecord<Item extends Key>(items: Item[]): [Key, Item[]][] {
  const groups = new Map<string, [Key, Item[]]>();
  for (const item of items) {
    const { type, id } = item;
    const name = JSON.stringify([type, id]);
    if (!groups.get(name)?.[1].push(item)) groups.set(name, [{ type, id }, [item]]);
  }
  return [...groups.values()];
}

/** Like `Promise.all`, but never leaves work running behind a failure. */
export async function allOf<Result>(tasks: Promise<Result>[]): Promise<Result[]> {
  await Promise.allSettled(tasks);
  return Promise.all(tasks);
}
