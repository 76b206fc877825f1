import type { Key, StoredRevision } from "@revtrail/core";
import {
  finishAll,
  keyText,
  storeIfParentIsNewest,
  type BoundStorage,
} from "@revtrail/core/internal";
import { damageInLink, type Link } from "./damage.js";

/** A revision of an export, with the number of its line. */
export type Entry = StoredRevision & { line: number };

/** What an import reads and writes of the target. */
export interface Target {
  newest(key: Key): Promise<Link | undefined>;
  oldest(key: Key): Promise<Link | undefined>;
  get(key: Key, number: number): Promise<Link | undefined>;
  /** `startsTrail` is set for the first revision of a record, which may have lost its parent to a prune. */
  store(revision: StoredRevision, options: { startsTrail: boolean }): Promise<boolean>;
}

/** What to do with some lines of one record. */
export interface Plan {
  /** The entries that continue the record's trail, in order. */
  toStore: Entry[];
  /** The target has no revision of the record. */
  isNewRecord: boolean;
  /** How many entries are older than the oldest revision that the target has kept. */
  pruned: number;
  /** The first entry that does not fit the trail. Those after it were not looked at. */
  conflict?: { entry: Entry; reason: string };
}

export const NUMBER_TAKEN = "the storage has another revision with that number";

export async function planImport(target: Target, key: Key, entries: Entry[]): Promise<Plan> {
  const newest = await target.newest(key);
  const notNew = entries.filter(({ number }) => number <= (newest?.number ?? 0));
  const found = await finishAll(notNew.map(({ number }) => target.get(key, number)));
  const existing = new Map(found.map((revision) => [revision?.number, revision]));
  const oldest = found.includes(undefined) ? await target.oldest(key) : undefined;
  const plan: Plan = { toStore: [], isNewRecord: !newest, pruned: 0 };

  /** Adds the entry to the plan, or returns why it does not fit. */
  function add(entry: Entry): string | undefined {
    const { number } = entry;
    const sameNumber = existing.get(number);
    if (sameNumber) return sameNumber.cid === entry.cid ? undefined : NUMBER_TAKEN;

    if (oldest && number < oldest.number) {
      // Nothing can be put in front of a trail, and only the last such entry can still be checked.
      plan.pruned++;
      return number === oldest.number - 1 ? damageInLink(entry, oldest) : undefined;
    }
    const last = plan.toStore.at(-1) ?? newest;
    if (last && number !== last.number + 1)
      return `the trail ends at ${last.number}, and only ${last.number + 1} can follow`;
    const damage = last && damageInLink(last, entry);
    if (damage) return damage;
    plan.toStore.push(entry);
    existing.set(number, entry);
  }

  for (const entry of entries) {
    const reason = add(entry);
    if (reason) return { ...plan, conflict: { entry, reason } };
  }
  return plan;
}

export function realTarget(storage: BoundStorage): Target {
  return {
    newest: (key) => storage.newest(key),
    oldest: (key) => storage.oldest(key),
    get: (key, number) => storage.get(key, number),
    store: async (revision, { startsTrail }) =>
      startsTrail
        ? storage.store(revision)
        : (await storeIfParentIsNewest(storage, revision)).stored,
  };
}

/** A target that writes nothing, but remembers the link of each revision that it would have stored. */
export function dryRunTarget(real: BoundStorage): Target {
  const trails = new Map<string, Link[]>();
  const added = (key: Key) => trails.get(keyText(key)) ?? [];
  return {
    newest: async (key) => added(key).at(-1) ?? real.newest(key),
    oldest: async (key) => (await real.oldest(key)) ?? added(key)[0],
    async get(key, number) {
      const links = added(key); // their numbers have no gaps
      return (links[0] && links[number - links[0].number]) ?? real.get(key, number);
    },
    async store(revision) {
      const { number, at, cid, parent } = revision;
      const links = added(revision);
      links.push({ number, at, cid, parent });
      trails.set(keyText(revision), links);
      return true;
    },
  };
}
