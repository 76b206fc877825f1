import { keyText } from "@revtrail/adapter-kit";
import type { StoredRevision } from "@revtrail/core";
import { createHash } from "node:crypto";
import type { IndexDescription } from "mongodb";

/** What every document has. `_id` joins the other two, so a number can be taken only once. */
export interface Slot {
  _id: string;
  /** The record's key, as `keyText` writes it. */
  record: string;
  number: number;
}

/** `data` and `meta` stay JSON text, because BSON would refuse or change some keys and values. */
export interface RevisionDocument extends Slot, Omit<StoredRevision, "at"> {
  at: Date;
  storedAt: Date;
  /** With `indexData`: a hash of each value in the data, with its path. */
  terms?: string[];
  /** With `indexMeta`: the same for the meta. */
  metaTerms?: string[];
  /** If it was inserted in a batch: a random number, by which its writer can recognise it. */
  batch?: number;
}

/** Keeps a number taken until it expires, and holds no data. `remove.ts` says why. */
export interface Tombstone extends Slot {
  expires: Date;
  /** Names the erasure that made it. Without this, a prune or an import did. */
  erasure?: string;
  /** Kept from the revision that was pruned. */
  batch?: number;
}

export type StoredDocument = RevisionDocument | Tombstone;

export function isTombstone(document: StoredDocument): document is Tombstone {
  return "expires" in document;
}

/** Long enough for any write to finish, even if clocks differ. */
export const TOMBSTONE_MS = 3_600_000;

export const IS_TOMBSTONE = { expires: { $exists: true } };
export const IS_REVISION = { expires: { $exists: false } };

const POSITION = { at: 1, number: 1, cid: 1 } as const;
/** Data with more values than this gets no `terms`, and is a candidate in every search. */
const MAX_TERMS = 1000;

/** Which values get terms, and an index of them. */
export interface Indexing {
  indexData: boolean;
  indexMeta: boolean;
}

export function indexesFor({ indexData, indexMeta }: Indexing): IndexDescription[] {
  return [
    { name: "record", key: { record: 1, number: 1 } },
    { name: "time", key: POSITION },
    { name: "type", key: { type: 1, ...POSITION } },
    { name: "actor", key: { actor: 1, ...POSITION } },
    { name: "fields", key: { fields: 1, ...POSITION } },
    { name: "cid", key: { cid: 1 } },
    { name: "expires", key: { expires: 1 }, sparse: true, expireAfterSeconds: 0 },
    ...(indexData ? [{ name: "data", key: { terms: 1, ...POSITION } }] : []),
    ...(indexMeta ? [{ name: "meta", key: { metaTerms: 1, ...POSITION } }] : []),
  ];
}

export function slotOf(record: string, number: number): Slot {
  return { _id: `${record}${number}`, record, number };
}

/**
 * The condition for the field `record`. A collection's default collation can make two keys equal,
 * such as "Ab" and "aB". It has no effect on a regular expression.
 */
export function exactly(record: string) {
  return { $eq: record, $regex: `^${escapeRegex(record)}$` };
}

export function escapeRegex(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}

export function toDocument(revision: StoredRevision, indexing: Indexing): RevisionDocument {
  const { _id, record } = slotOf(keyText(revision), revision.number);
  const document: RevisionDocument = {
    _id,
    record,
    format: revision.format,
    type: revision.type,
    id: revision.id,
    number: revision.number,
    event: revision.event,
    at: new Date(revision.at),
    actor: revision.actor,
    origin: revision.origin,
    fields: revision.fields,
    contentId: revision.contentId,
    cid: revision.cid,
    parent: revision.parent,
    meta: revision.meta,
    data: revision.data,
    storedAt: new Date(),
  };
  const terms = indexing.indexData ? termsOf(revision.data) : undefined;
  if (terms) document.terms = terms;
  const metaTerms = indexing.indexMeta ? termsOf(revision.meta) : undefined;
  // The index files an empty list among the documents that have no terms, which every search reads.
  if (metaTerms) document.metaTerms = metaTerms.length > 0 ? metaTerms : [""];
  return document;
}

export function fromDocument(document: RevisionDocument): StoredRevision {
  return {
    format: document.format,
    type: document.type,
    id: document.id,
    number: document.number,
    event: document.event,
    at: document.at instanceof Date ? document.at.getTime() : NaN, // core reports NaN as damage
    actor: document.actor,
    origin: document.origin,
    fields: document.fields,
    contentId: document.contentId,
    cid: document.cid,
    parent: document.parent,
    meta: document.meta,
    data: document.data,
  };
}

export function termOf(path: string[], value: unknown): string {
  return createHash("sha256")
    .update(JSON.stringify([path, value]))
    .digest("base64")
    .slice(0, 11);
}

function termsOf(data: string): string[] | undefined {
  // An array is a wrapper's own encoding, and must pass every `values` hint.
  if (data.startsWith("[")) return undefined;
  const terms: string[] = [];

  function collect(value: unknown, path: string[]): void {
    if (typeof value !== "object" || value === null) {
      terms.push(termOf(path, value));
      return;
    }
    for (const [key, child] of Object.entries(value)) {
      if (terms.length > MAX_TERMS) return;
      collect(child, [...path, key]);
    }
  }

  collect(JSON.parse(data), []);
  return terms.length <= MAX_TERMS ? terms : undefined;
}
