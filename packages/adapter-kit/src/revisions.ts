import type { Key, Range, ScanHints, StoredRevision } from "@revtrail/core";
import { isIndex } from "@revtrail/core/internal";

/** One text for a key, which no other key has. */
export function recordName({ type, id }: Key): string {
  return JSON.stringify([type, id]);
}

export function sizeOf({ data, meta }: Pick<StoredRevision, "data" | "meta">): number {
  return String(data).length + String(meta).length; // a damaged row may hold anything
}

/** Whether this is the read that every write begins with. */
export function isNewest({ order, limit, before, after }: Range): boolean {
  return order === "newest" && limit === 1 && before === undefined && after === undefined;
}

/** A piece of text that the `data` of a revision has if it has this value. */
export function textOf({ path, value }: NonNullable<ScanHints["values"]>[number]): string {
  const key = path.at(-1) ?? "0";
  const text = (isIndex(key) ? "" : `${JSON.stringify(key)}:`) + JSON.stringify(value);
  return [...text.slice(0, 400)].slice(0, 200).join("");
}
