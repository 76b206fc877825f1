import type { RevtrailError } from "@revtrail/core";
import { asStorageError, keyText } from "@revtrail/core/internal";
import { missingRuleError } from "../rules.js";
import type { Entry, Outcome, Table } from "../source.js";
import { changesOf, isPermanent, setAsideError, type Change } from "./changes.js";
import type { Job } from "./job.js";
import { createPace } from "./pace.js";

/** With this many records held back, the storage is taken to be down. */
const MAX_HELD_RECORDS = 200;

/**
 * Records all that has been committed so far, and yields the size of each batch. If the storage fails
 * for a record, that record's entries are held back and the others go on. It then throws at the end.
 */
export async function* drain({ context, source, record, report }: Job): AsyncGenerator<number> {
  const heldRecords = new Map<string, RevtrailError>();
  let reasonToHold: RevtrailError | undefined;
  const pace = createPace();

  for await (const entries of (await source.backlog()).batches()) {
    // Read after the entries, so that it has every baseline that began before them.
    const tables = new Map((await source.tables()).map((table) => [table.type, table]));
    const ruleErrors = new Map(
      [...tables].map(([type, { rules }]) => [type, missingRuleError(context.config, type, rules)]),
    );
    const earliest = earliestTimeOf([...tables.values()]);
    const outcome: Outcome<Entry> = { recorded: [], failed: [], held: [] };
    const changesByEntry = new Map<Entry, Change[]>();

    for (const entry of entries) {
      await pace();
      try {
        const changes = changesOf(context, entry, tables.get(entry.type)?.baseline, report);
        for (const change of changes) {
          change.earliest = earliest;
          change.error = ruleErrors.get(entry.type) ?? heldRecords.get(keyText(change.key));
        }
        changesByEntry.set(entry, changes);
      } catch (cause) {
        const error = setAsideError(entry.type, undefined, asStorageError(cause));
        outcome.failed.push({ entry, error });
      }
    }
    await record([...changesByEntry.values()].flat().filter(({ error }) => !error));

    for (const [entry, changes] of changesByEntry) {
      const held = changes.filter(({ error }) => error && !isPermanent(error));
      const failed = changes.findLast(({ error }) => error);
      for (const { key, error } of held) {
        reasonToHold ??= error;
        if (!ruleErrors.get(key.type)) heldRecords.set(keyText(key), error!);
      }
      if (held.length > 0) outcome.held.push(entry);
      else if (!failed) outcome.recorded.push(entry);
      else
        outcome.failed.push({ entry, error: setAsideError(entry.type, failed.key, failed.error!) });
    }
    await source.settle(outcome);
    for (const { error } of outcome.failed) report(error);

    if (heldRecords.size >= MAX_HELD_RECORDS) break;
    yield outcome.recorded.length;
  }
  if (reasonToHold) throw reasonToHold;
}

/**
 * A baseline's first step records all that was committed before it began. So an entry that comes later
 * was committed after that time, even if it was written before. With its own time, the baseline would
 * take it for older than the rows that it has read, and would undo it.
 */
function earliestTimeOf(tables: Table[]): number {
  return Math.max(0, ...tables.map(({ baseline }) => (baseline?.step ? baseline.startedAt : 0)));
}
