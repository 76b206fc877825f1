import type { Key, Range, Storage, StoredRevision } from "@revtrail/core";
import { expectSame } from "./expect.js";
import { show } from "./show.js";
import { together } from "./waiting.js";

const RECORDS_AT_ONCE = 64;

export const keyOf = ({ type, id }: Key): Key => ({ type, id });

export const label = ({ type, id, number }: StoredRevision): string =>
  `revision ${show(number)} of ${show({ type, id })}`;

/** The storage is handed a copy, so that it cannot alter what its answers are compared with. */
export async function expectStore(
  storage: Storage,
  revision: StoredRevision,
  accepted: boolean,
  options?: unknown,
): Promise<void> {
  const answer = await storage.store({ ...revision, fields: [...revision.fields] }, options);
  expectSame(`store(${label(revision)})`, answer, accepted);
}

/** Stores them all and gives them back: each record's in order, and many records at once. */
export async function fill(
  storage: Storage,
  revisions: StoredRevision[],
  options?: unknown,
): Promise<StoredRevision[]> {
  const trails = new Map<string, StoredRevision[]>();
  for (const revision of revisions) {
    const name = JSON.stringify(keyOf(revision));
    trails.set(name, [...(trails.get(name) ?? []), revision]);
  }
  const waiting = [...trails.values()];
  const writer = async () => {
    for (let trail = waiting.shift(); trail; trail = waiting.shift()) {
      for (const revision of trail) await expectStore(storage, revision, true, options);
    }
  };
  await together(Array.from({ length: RECORDS_AT_ONCE }, writer));
  return revisions;
}

export async function expectList(
  storage: Storage,
  key: Key,
  range: Range,
  expected: StoredRevision[],
  options?: unknown,
): Promise<void> {
  const call = `list(${show(key)}, ${show(range)})`;
  const actual = await storage.list(key, range, options);
  const numbers = (revisions: StoredRevision[]) => revisions.map(({ number }) => number);
  if (Array.isArray(actual)) expectSame(`Numbers from ${call}`, numbers(actual), numbers(expected));
  expectSame(call, actual, expected);
}

export async function expectGet(
  storage: Storage,
  key: Key,
  number: number,
  expected: StoredRevision | undefined,
  options?: unknown,
): Promise<void> {
  expectSame(`get(${show(key)}, ${number})`, await storage.get(key, number, options), expected);
}

/** The record has exactly these revisions, through both `list` and `get`. */
export async function expectTrail(
  storage: Storage,
  key: Key,
  expected: StoredRevision[],
  options?: unknown,
): Promise<void> {
  await expectList(storage, key, { order: "oldest" }, expected, options);
  for (const revision of expected) {
    await expectGet(storage, key, revision.number, revision, options);
  }
}

/** Alters a revision in place, as a careless caller might. A storage may freeze it instead. */
export function vandalise(revision: StoredRevision | undefined): void {
  if (revision && !Object.isFrozen(revision.fields)) revision.fields.push("vandalised");
  if (revision && !Object.isFrozen(revision)) revision.data = '{"vandalised":true}';
}
