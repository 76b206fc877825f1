import { RevtrailError, type StoredRevision } from "@revtrail/core";
import {
  about,
  lengthOf,
  nameOf,
  revisionIdOf,
  withoutData,
  type BoundStorage,
  type ResolvedOptions,
} from "@revtrail/core/internal";
import {
  changedFields,
  cidOf,
  exceedsBytes,
  MAX_META_BYTES,
  type JsonObject,
} from "@revtrail/values";
import { damageInData, damageInHeader, damageInLink } from "../damage.js";
import { placeOfAny } from "./leftovers.js";
import type { Remover, Scrubbed } from "./remover.js";

/** About what a revision takes in memory besides its data and meta. */
const HEADER_BYTES = 400;

/** The scrubbed form of one trail. The old revisions are added oldest first. */
export class NewTrail {
  /** The header of the last old revision that was added. */
  last: StoredRevision | undefined;
  /** How many of the old revisions had something to take out. */
  changedCount = 0;
  isTooLarge = false;

  private first: StoredRevision | undefined;
  private damage: RevtrailError | undefined;
  private readonly revisions: StoredRevision[] = [];
  private bytes = 0;
  private lastTree: JsonObject | undefined;
  private readonly removedTexts = new Set<string>();

  constructor(
    private readonly remove: Remover,
    private readonly options: ResolvedOptions,
    private readonly maxBytes: number,
  ) {}

  /** Returns whether there is a reason to go on. */
  async add(old: StoredRevision): Promise<boolean> {
    this.damage = await damageOf(old, this.last);
    if (this.damage) return false;
    this.last = withoutData(old);
    this.first ??= this.last;

    const scrubbed = this.remove(old);
    if (scrubbed.data !== old.data || scrubbed.meta !== old.meta) this.changedCount++;
    this.bytes += lengthOf(old) + HEADER_BYTES;
    this.isTooLarge = this.bytes > this.maxBytes;
    // A trail that is too large matters only if it has something to take out.
    if (this.isTooLarge) return this.changedCount === 0;

    for (const text of scrubbed.removedTexts) this.removedTexts.add(text);
    this.revisions.push(await this.rewrite(old, scrubbed));
    this.lastTree = scrubbed.tree;
    return true;
  }

  /** Whether the stored trail has been pruned, erased or scrubbed since it was read. */
  async isOutdated(storage: BoundStorage): Promise<boolean> {
    const ends = this.first ? [this.first, this.last!] : [];
    const stored = await Promise.all(ends.map((end) => storage.get(end, end.number)));
    return ends.some(({ cid }, index) => stored[index]?.cid !== cid);
  }

  /** New ids would make damage, or a forgery, look sound. */
  throwIfDamaged(): void {
    if (this.damage) throw this.damage;
  }

  /** The whole new trail, with the revision that says who scrubbed it. */
  async finish(): Promise<StoredRevision[]> {
    const parent = this.revisions.at(-1)!;
    const { actor, origin, meta, at } = this.options;
    const mark = await withCid({
      ...parent,
      number: parent.number + 1,
      event: parent.event === "delete" ? "delete" : "update",
      at: Math.max(at, parent.at),
      actor,
      origin,
      fields: [],
      parent: parent.cid,
      meta,
    });
    return [...this.revisions, mark];
  }

  /** Where the new trail still has one of the texts that were taken out, if it does. */
  placeOfLeftover(): string | undefined {
    return placeOfAny(this.removedTexts, this.revisions);
  }

  private async rewrite(old: StoredRevision, scrubbed: Scrubbed): Promise<StoredRevision> {
    const { tree, data, meta } = scrubbed;
    const contentId = data === old.data ? old.contentId : await cidOf(tree);
    const revision = { ...withoutData(old), data, meta, contentId };
    if (this.lastTree) {
      const parent = this.revisions.at(-1)!.cid;
      return withCid({ ...revision, parent, fields: changedFields(this.lastTree, tree) });
    }

    const fields = old.fields.filter((field) => !scrubbed.removedFields.includes(field));
    // The cid of a pruned parent is a hash of the values too. Nothing can check it, so any other will do.
    const parent = old.parent && (await cidOf(["scrubbed", old.type, old.id, this.options.at]));
    const first = await withCid({ ...revision, parent, fields });
    return first.cid === old.cid ? withCid({ ...first, meta: this.withTime(meta) }) : first;
  }

  /** A first revision that has lost nothing gets the scrub's time, so that every cid changes. */
  private withTime(meta: string): string {
    const text = JSON.stringify({ ...(JSON.parse(meta) as object), scrubbedAt: this.options.at });
    return exceedsBytes(text, MAX_META_BYTES) ? meta : text;
  }
}

async function withCid(revision: StoredRevision): Promise<StoredRevision> {
  return { ...revision, cid: await revisionIdOf(revision) };
}

async function damageOf(stored: StoredRevision, previous: StoredRevision | undefined) {
  const hasGap = previous && previous.number !== stored.number - 1;
  const reason =
    (await damageInHeader(stored)) ??
    (await damageInData(stored)) ??
    (hasGap ? "the revision before it is missing" : previous && damageInLink(previous, stored));
  if (!reason) return undefined;
  const message = `Cannot scrub ${nameOf(stored, stored.number)}: ${reason}. Restore, prune or erase the trail.`;
  return new RevtrailError("CORRUPT", message, about(stored, stored.number));
}
