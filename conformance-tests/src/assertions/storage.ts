import type { Key, Range, Storage, StoredRevision } from "@revtrail/core";
import { waitForAll } from "../waiting.js";
import { expectSame } from "./expect-same.js";
import { show } from "./show.js";

const RECORDS_AT_ONCE = 64;

export const keyOf = ({ type, id }: Key): Key => ({ type, id });

export const describeRevision = ({ type, id, number }: StoredRevision): string =>
  `revision ${show(number)} of ${show({ type, id })}`;

/** Stores a copy, so that the storage cannot change the revision that later checks expect. */
export async function expectStore(
  storage: Storage,
  revision: StoredRevision,
  accepted: boolean,
  options?: unknown,
): Promise<void> {
  const result = await storage.store({ ...revision, fields: [...revision.fields] }, options);
  expectSame(`store(${describeRevision(revision)})`, result, accepted);
}

/** Stores the revisions and returns them. Records are written concurrently, each one in order. */
export async function storeAll(
  storage: Storage,
  revisions: StoredRevision[],
  options?: unknown,
): Promise<StoredRevision[]> {
  const trails = new Map<string, StoredRevision[]>();
  for (const revision of revisions) {
    const name = JSON.stringify(keyOf(revision));
    trails.set(name, [...(trails.get(name) ?? []), revision]);
  }
  const queue = [...trails.values()];
  const writer = async () => {
    for (let trail = queue.shift(); trail; trail = queue.shift()) {
      for (const revision of trail) await expectStore(storage, revision, true, options);
    }
  };
  await waitForAll(Array.from({ length: RECORDS_AT_ONCE }, writer));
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

/** Checks with both `list` and `get` that the record has exactly these revisions. */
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

/** Changes a revision in place, as a careless caller might, unless the storage has frozen it. */
export function mutate(revision: StoredRevision | undefined): void {
  if (revision && !Object.isFrozen(revision.fields)) revision.fields.push("mutated");
  if (revision && !Object.isFrozen(revision)) revision.data = '{"mutated":true}';
}
