import type { Key, StoredRevision } from "@revtrail/core";
import { finishAll, type HeaderStorage } from "@revtrail/core/internal";
import { damageInData, damageInHeader, damageInLink } from "./damage.js";
import type { ReportProblem } from "./problems.js";

/**
 * Checks some revisions of one record. Their neighbours are read from the record's trail, as the app
 * would read them. So this also notices a revision that a scan finds but the app would not.
 */
export async function verifyRevisions(
  storage: HeaderStorage,
  key: Key,
  revisions: readonly StoredRevision[],
  report: ReportProblem,
): Promise<void> {
  /**
   * Checks the header of the revision that was found under `number`, and reports damage. The data
   * does not matter for a link, and a neighbour's data is checked when its own turn comes.
   */
  async function hasValidHeader(stored: StoredRevision, number = stored.number): Promise<boolean> {
    const isMisplaced =
      stored.type !== key.type || stored.id !== key.id || stored.number !== number;
    let damage = await damageInHeader(stored);
    if (isMisplaced) damage ??= "its place is taken by another revision";
    if (damage) report(key, number, damage);
    return !damage;
  }

  const isValid = await finishAll(revisions.map((stored) => hasValidHeader(stored)));
  const valid = revisions.filter((_, index) => isValid[index]);
  for (const stored of valid) {
    const damage = await damageInData(stored);
    if (damage) report(key, stored.number, damage);
  }
  const isKnownValid = (stored: StoredRevision, number = stored.number) =>
    valid.some((other) => other.number === number && other.cid === stored.cid);

  async function checkLink(stored: StoredRevision): Promise<void> {
    const parentNumber = stored.number - 1;
    if (parentNumber === 0) return;
    const parent = await storage.get(key, parentNumber);
    if (!parent) return checkGap(parentNumber);
    const isParentValid =
      isKnownValid(parent, parentNumber) || (await hasValidHeader(parent, parentNumber));
    const damage = isParentValid && damageInLink(parent, stored);
    if (!damage) return;
    // Either of the two may be the forged one.
    report(key, parentNumber, damage);
    report(key, stored.number, damage);
  }

  /** A missing revision is a problem only if an older one exists. Otherwise it was pruned. */
  async function checkGap(missing: number): Promise<void> {
    const [older] = await storage.list(key, { order: "newest", before: missing, limit: 1 });
    if (!older) return;
    const first = Math.min(older.number + 1, missing) || missing; // `older.number` may be damaged
    const others = first === missing ? "" : `, as are all up to ${missing}`;
    report(key, first, `it is missing${others}`);
  }

  const last = valid.at(-1);
  if (!last) return;

  // The app starts reading at the newest revision, so that one must lead back to these.
  const newest = await storage.newest(key);
  if (newest && !isKnownValid(newest) && (await hasValidHeader(newest))) valid.push(newest);
  const endsTooEarly = !newest || (isKnownValid(newest) && newest.number < last.number);
  if (endsTooEarly) report(key, last.number, "its record's trail does not reach it");
  await finishAll(valid.map(checkLink));
}
