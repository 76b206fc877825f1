import type { Position, ScanHints, StoredRevision } from "@revtrail/core";
import { expectSame, Violation } from "./expect.js";
import { label } from "./probes.js";
import type { With } from "./rule.js";
import { show } from "./show.js";

interface Scan {
  hints: ScanHints;
  /** All that the storage holds. A scan may give any of it. */
  stored: StoredRevision[];
  /** What it must give. By default, whatever passes the hints. */
  required?: StoredRevision[];
  /** Runs after each revision is taken, while the scan is open. */
  during?: (revision: StoredRevision, index: number) => Promise<void>;
  options?: unknown;
}

/** A scan gives only what is stored, unchanged, once, in order, and leaves out nothing required. */
export async function expectScan(storage: With<"scan">, scan: Scan): Promise<void> {
  const { hints, stored, required = stored.filter((each) => passes(each, hints, stored)) } = scan;
  const call = `scan(${show(hints)})`;
  const seen = new Set<string>();
  let previous: StoredRevision | undefined;

  // Each revision is checked as it comes, which also ends a scan that would never end.
  for await (const revision of storage.scan(hints, scan.options)) {
    const original = stored.find(({ cid }) => cid === revision.cid);
    if (!original) throw new Violation(`${call} gave ${label(revision)}, which is not stored`);
    if (seen.has(revision.cid)) throw new Violation(`${call} gave ${label(revision)} twice`);
    expectSame(`${label(original)} from ${call}`, revision, original);
    if (previous && !follows(original, previous, hints)) {
      const given = [previous, original].map(({ at, number, cid }) => `${at} ${number} ${cid}`);
      expectSame(`Order (at, number, cid) of neighbours from ${call}`, given, given.toReversed());
    }
    await scan.during?.(revision, seen.size);
    seen.add(original.cid);
    previous = original;
  }

  const leftOut = required.filter(({ cid }) => !seen.has(cid));
  expectSame(`Revisions that ${call} left out`, leftOut.map(label), []);
}

/** Tries each set of hints in both orders. */
export async function expectHints(
  storage: With<"scan">,
  stored: StoredRevision[],
  cases: ScanHints[],
): Promise<void> {
  for (const hints of cases) {
    await expectScan(storage, { hints, stored });
    await expectScan(storage, { hints: { ...hints, order: "oldest" }, stored });
  }
}

function follows(a: Position, b: Position, { order }: ScanHints): boolean {
  const later = a.at - b.at || a.number - b.number || Number(a.cid > b.cid) - Number(a.cid < b.cid);
  return order === "oldest" ? later > 0 : later < 0;
}

/** The exact meaning of the hints. */
function passes(revision: StoredRevision, hints: ScanHints, stored: StoredRevision[]): boolean {
  const { after, since = -Infinity, until = Infinity, cidPrefix = "", inForceAt } = hints;
  const { fields = [], values = [] } = hints;
  const exact = ["type", "id", "event", "actor", "origin"] as const;
  const replacedBy = (time: number) =>
    stored.some(
      ({ type, id, number, at }) =>
        type === revision.type && id === revision.id && number > revision.number && at <= time,
    );
  return (
    exact.every((name) => hints[name] === undefined || hints[name] === revision[name]) &&
    (!after || follows(revision, after, hints)) &&
    revision.at >= since &&
    revision.at < until &&
    revision.cid.startsWith(cidPrefix) &&
    fields.every((field) => revision.fields.includes(field)) &&
    values.every(({ path, value }) => holds(revision.data, path, value)) &&
    (inForceAt === undefined || !replacedBy(inForceAt))
  );
}

function holds(json: string, path: string[], value: unknown): boolean {
  const data: unknown = JSON.parse(json);
  const child = (parent: unknown, name: string): unknown =>
    typeof parent === "object" && parent !== null
      ? Object.getOwnPropertyDescriptor(parent, name)?.value
      : undefined;
  return Array.isArray(data) || path.reduce(child, data) === value;
}
