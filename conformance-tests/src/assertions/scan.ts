import type { Position, ScanHints, StoredRevision } from "@revtrail/core";
import type { StorageWith } from "../rule.js";
import { expectSame, Violation } from "./expect-same.js";
import { show } from "./show.js";
import { describeRevision } from "./storage.js";

interface Scan {
  hints: ScanHints;
  /** Every revision in the storage. The scan may yield any of them. */
  stored: StoredRevision[];
  /** Runs after each revision is yielded, while the scan is open. */
  during?: (revision: StoredRevision, index: number) => Promise<void>;
  options?: unknown;
}

/**
 * Checks that a scan yields every revision that matches the hints. It may yield more, but only
 * stored revisions: unchanged, once each, and in order.
 */
export async function expectScan(storage: StorageWith<"scan">, scan: Scan): Promise<void> {
  const { hints, stored } = scan;
  const required = stored.filter((each) => matchesHints(each, hints, stored));
  const call = `scan(${show(hints)})`;
  const seen = new Set<string>();
  let previous: StoredRevision | undefined;

  // Check each revision as it arrives, so that an endless scan fails at its first repeat.
  for await (const revision of storage.scan(hints, scan.options)) {
    const original = stored.find(({ cid }) => cid === revision.cid);
    if (!original)
      throw new Violation(`${call} yielded ${describeRevision(revision)}, which is not stored`);
    if (seen.has(revision.cid))
      throw new Violation(`${call} yielded ${describeRevision(revision)} twice`);
    expectSame(`${describeRevision(original)} from ${call}`, revision, original);
    if (previous && !follows(original, previous, hints)) {
      const positions = [previous, original].map(({ at, number, cid }) => `${at} ${number} ${cid}`);
      expectSame(
        `Order (at, number, cid) of neighbours from ${call}`,
        positions,
        positions.toReversed(),
      );
    }
    await scan.during?.(revision, seen.size);
    seen.add(original.cid);
    previous = original;
  }

  const leftOut = required.filter(({ cid }) => !seen.has(cid));
  expectSame(`Revisions that ${call} left out`, leftOut.map(describeRevision), []);
}

/** Tries each set of hints in both orders. */
export async function expectHints(
  storage: StorageWith<"scan">,
  stored: StoredRevision[],
  cases: ScanHints[],
): Promise<void> {
  for (const hints of cases) {
    await expectScan(storage, { hints, stored });
    await expectScan(storage, { hints: { ...hints, order: "oldest" }, stored });
  }
}

/** Whether `a` comes after `b` in the order of the scan. */
function follows(a: Position, b: Position, { order }: ScanHints): boolean {
  return order === "oldest" ? isLater(a, b) : isLater(b, a);
}

function isLater(a: Position, b: Position): boolean {
  if (a.at !== b.at) return a.at > b.at;
  if (a.number !== b.number) return a.number > b.number;
  return a.cid > b.cid;
}

/** Whether a revision matches the hints, when each hint is applied exactly. */
function matchesHints(
  revision: StoredRevision,
  hints: ScanHints,
  stored: StoredRevision[],
): boolean {
  const { after, since = -Infinity, until = Infinity, cidPrefix = "", inForceAt } = hints;
  const { fields = [], values = [], meta = [] } = hints;
  const exactHints = ["type", "id", "event", "actor", "origin"] as const;
  const wasReplacedBy = (time: number) =>
    stored.some(
      ({ type, id, number, at }) =>
        type === revision.type && id === revision.id && number > revision.number && at <= time,
    );
  return (
    exactHints.every((name) => hints[name] === undefined || hints[name] === revision[name]) &&
    (!after || follows(revision, after, hints)) &&
    revision.at >= since &&
    revision.at < until &&
    revision.cid.startsWith(cidPrefix) &&
    fields.every((field) => revision.fields.includes(field)) &&
    values.every(({ path, value }) => hasValueAt(revision.data, path, value)) &&
    meta.every(({ path, value }) => hasValueAt(revision.meta, path, value)) &&
    (inForceAt === undefined || !wasReplacedBy(inForceAt))
  );
}

function hasValueAt(json: string, path: string[], value: unknown): boolean {
  const data: unknown = JSON.parse(json);
  const child = (parent: unknown, name: string): unknown =>
    typeof parent === "object" && parent !== null
      ? Object.getOwnPropertyDescriptor(parent, name)?.value
      : undefined;
  const isDelta = Array.isArray(data); // The contract lets a delta from `compact` match any value.
  return isDelta || path.reduce(child, data) === value;
}
