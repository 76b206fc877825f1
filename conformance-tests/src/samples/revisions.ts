import { createHash } from "node:crypto";
import { contentId, type Key, type StoredRevision } from "@revtrail/core";

export const POST: Key = { type: "Post", id: "hello-world" };
export const OTHER_POST: Key = { type: "Post", id: "second-thoughts" };

/** Not a whole second, so that a storage which rounds times is caught. */
export const NOON = Date.parse("2024-03-10T12:00:00.123Z");
export const FIRST_INSTANT = Date.parse("0001-01-01T00:00:00.000Z");
export const LAST_INSTANT = Date.parse("9999-12-31T23:59:59.999Z");

/** Most of a record stays the same from one revision to the next, as it does in an app. */
const BODY = "It was a dark and stormy night; the rain fell in torrents. ".repeat(4);

/** The whole numbers from `first` to `last`, both included. */
export const span = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, index) => first + index);

export const post = (id: string | number): Key => ({ type: "Post", id: String(id) });

/** ASCII text that does not compress, and is the same on every run. */
export function noise(length: number, seed: string): string {
  const bytes = createHash("shake256", { outputLength: length }).update(seed).digest();
  return bytes.toString("base64url").slice(0, length);
}

/** A revision like those that core makes. Its cid depends only on its key, number and actor. */
export async function revision(
  { type, id }: Key,
  number: number,
  overrides: Partial<StoredRevision> = {},
): Promise<StoredRevision> {
  const usualActor = "user:7";
  const { actor = usualActor } = overrides;
  const { data = JSON.stringify({ title: `Draft ${number} by ${actor}`, body: BODY }) } = overrides;
  const parent = { type, id, number: number - 1, actor: usualActor };
  return {
    format: 1,
    type,
    id,
    number,
    event: number === 1 ? "create" : "update",
    at: NOON + Math.min(number, 10_000) * 1000,
    actor,
    origin: "editor",
    fields: ["title"],
    contentId: await contentId({ start: data.slice(0, 1000), length: data.length }),
    cid: await contentId({ type, id, number, actor }),
    parent: number === 1 ? null : await contentId(parent),
    meta: '{"reason":"typo"}',
    data,
    ...overrides,
  };
}

/** A competing revision: the same key and number, from another writer. */
export const rival = (key: Key, number: number, writer = 0): Promise<StoredRevision> =>
  revision(key, number, { actor: `rival:${writer}` });

/** Revisions of one record, with these numbers. */
export const revisionsOf = (key: Key, numbers: number[]): Promise<StoredRevision[]> =>
  Promise.all(numbers.map((number) => revision(key, number)));

/** Revisions of one record, numbered from 1: one for each set of overrides. */
export const variants = (
  key: Key,
  overrides: Partial<StoredRevision>[],
): Promise<StoredRevision[]> =>
  Promise.all(overrides.map((each, index) => revision(key, index + 1, each)));

/** Revisions of one record, numbered from 1: one for each time. */
export const revisionsAt = (key: Key, times: number[]): Promise<StoredRevision[]> =>
  variants(
    key,
    times.map((at) => ({ at })),
  );

/** Revision 1 of each of these records. */
export const firstRevisions = (keys: Key[]): Promise<StoredRevision[]> =>
  Promise.all(keys.map((key) => revision(key, 1)));

/** The start of a revision's cid, as long as the `cidPrefix` hint always is. */
export const cidPrefixOf = ({ cid }: StoredRevision): string => cid.slice(0, 19);
