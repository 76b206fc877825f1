import type { ListOptions } from "../api/call-options.js";
import type { Revision } from "../api/revision.js";
import { checkCount, checkFlag, checkOptions, invalidArgument } from "../config/checks.js";
import type { HistoryContext } from "../scope/context.js";
import type { Key, Range, StoredRevision } from "../storage.js";

export async function listRevisions(
  context: HistoryContext,
  key: Key,
  options: ListOptions,
): Promise<Revision[]> {
  checkOptions(options, ["before", "after", "limit", "order", "changes"], "list");
  const range = rangeOf(options);
  const withChanges = checkFlag("changes", options.changes);
  const storage = context.bindStorage();
  const page = range.limit === 0 ? [] : await storage.list(key, range);
  if (!withChanges) return page.map((stored) => context.reader.revision(stored));

  const byNumber = new Map(page.map((stored) => [stored.number, stored]));
  const parentOf = async ({ number }: StoredRevision) =>
    byNumber.get(number - 1) ?? storage.get(key, number - 1);
  return Promise.all(
    page.map(async (stored) => context.reader.revisionWithChanges(stored, await parentOf(stored))),
  );
}

function rangeOf(options: ListOptions): Range {
  const { order = "newest" } = options;
  if (order !== "newest" && order !== "oldest")
    throw invalidArgument("order", '"newest" or "oldest"');
  const range: Range = { order };
  for (const name of ["before", "after", "limit"] as const) {
    if (options[name] !== undefined) range[name] = checkCount(name, options[name]);
  }
  return range;
}
