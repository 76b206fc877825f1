import { recordName } from "@revtrail/adapter-kit";
import type { StoredRevision } from "@revtrail/core";
import { createHash } from "node:crypto";
import type { IndexDescription } from "mongodb";

/** What every document has. `_id` is made of the other two, so each number can be taken only once. */
export interface Slot {
  _id: string;
  record: string;
  number: number;
}

/** `data` and `meta` stay JSON text, as BSON would refuse or alter some keys and values. */
export interface Stored extends Slot, Omit<StoredRevision, "at"> {
  at: Date;
  storedAt: Date;
  /** With `indexData`: a hash of each value in the data, with its path. */
  terms?: string[];
}

/** Keeps a number taken for a while, and holds nothing else. See `writer.ts`. */
export interface Tombstone extends Slot {
  expires: Date;
}

export const LIVE = { expires: { $exists: false } };
const POSITION = { at: 1, number: 1, cid: 1 } as const;
/** Data with more values than this gets no `terms`, and is a candidate for every search. */
const MAX_TERMS = 1000;

export function indexesFor(indexData: boolean): IndexDescription[] {
  return [
    { name: "record", key: { record: 1, number: 1 } },
    { name: "time", key: POSITION },
    { name: "type", key: { type: 1, ...POSITION } },
    { name: "actor", key: { actor: 1, ...POSITION } },
    { name: "fields", key: { fields: 1, ...POSITION } },
    { name: "cid", key: { cid: 1 } },
    { name: "expires", key: { expires: 1 }, sparse: true, expireAfterSeconds: 0 },
    ...(indexData ? [{ name: "data", key: { terms: 1, ...POSITION } }] : []),
  ];
}

export function slotOf(record: string, number: number): Slot {
  return { _id: `${record}${number}`, record, number };
}

export function toDocument(revision: StoredRevision, indexData: boolean): Stored {
  const {
    format,
    type,
    id,
    number,
    event,
    at,
    actor,
    origin,
    fields,
    contentId,
    cid,
    parent,
    meta,
    data,
  } = revision;
  const { _id, record } = slotOf(recordName(revision), number);
  const document: Stored = {
    _id,
    record,
    format,
    type,
    id,
    number,
    event,
    at: new Date(at),
    actor,
    origin,
    fields,
    contentId,
    cid,
    parent,
    meta,
    data,
    storedAt: new Date(),
  };
  const terms = indexData ? termsOf(data) : undefined;
  if (terms) document.terms = terms;
  return document;
}

export function fromDocument(document: Stored): StoredRevision {
  const {
    format,
    type,
    id,
    number,
    event,
    at,
    actor,
    origin,
    fields,
    contentId,
    cid,
    parent,
    meta,
    data,
  } = document;
  return {
    format,
    type,
    id,
    number,
    event,
    at: at instanceof Date ? at.getTime() : NaN,
    actor,
    origin,
    fields,
    contentId,
    cid,
    parent,
    meta,
    data,
  };
}

export function termOf(path: string[], value: unknown): string {
  return createHash("sha256")
    .update(JSON.stringify([path, value]))
    .digest("base64")
    .slice(0, 11);
}

function termsOf(data: string): string[] | undefined {
  if (data.startsWith("[")) return undefined;
  const terms: string[] = [];
  const collect = (node: unknown, path: string[]): boolean =>
    typeof node === "object" && node !== null
      ? Object.entries(node).every(([key, child]) => collect(child, [...path, key]))
      : terms.push(termOf(path, node)) <= MAX_TERMS;
  return collect(JSON.parse(data), []) ? terms : undefined;
}
