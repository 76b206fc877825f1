// Follows one record from its first matched revision to the end of its trail.
import type { Key, StoredRevision } from "@revtrail/core";
import { capturePositionOf, nameOf, parseStored, scrubbedFieldsOf } from "@revtrail/core/internal";
import { escapeKey, missingOption, type ChangeRules } from "@revtrail/values";
import { changedBetween, stateOf, valueIn, type State, type Value } from "./state.js";
import { Tracker, type Author } from "./tracker.js";

export interface PlanOptions {
  rules: ChangeRules;
  /** These follow from other fields, so they are neither written nor in the way. */
  computed: string[];
  /** Whether the steps go to the app's tables, through capture. Then its exact values count. */
  writesTables: boolean;
}

/** The record before its first matched revision. */
export interface Start {
  state: State;
  scrubbed: string[];
}

/** What has happened to a record since its first matched revision. */
export interface Course {
  newest: StoredRevision;
  current: State;
  fields: Map<string, Tracker>;
  /** Follows whether the record exists, if a matched revision has changed that. */
  existence: Tracker | undefined;
  /** Whether someone else has added a revision that changes no field, such as an approval. */
  hasOtherEvent: boolean;
  /** Who has last created or deleted it. */
  existenceAuthor: Author | undefined;
  /** Whether a matched creation is in truth an update of a row that had no history. */
  lacksOldState: boolean;
  scrubbed: Set<string>;
}

export async function follow(
  start: Start,
  revisions: AsyncIterable<StoredRevision>,
  matched: ReadonlySet<number>,
  { rules, computed, writesTables }: PlanOptions,
): Promise<Course> {
  const fields = new Map<string, Tracker>();
  const skipped = new Set(computed.map(escapeKey));
  let existence: Tracker | undefined;
  let hasOtherEvent = false;
  let existenceAuthor: Author | undefined;
  let newest!: StoredRevision;
  let current = start.state;
  let lacksOldState = false;
  const scrubbed = new Set(start.scrubbed);

  for await (newest of revisions) {
    if (!writesTables && capturePositionOf(newest) !== undefined) throw needsCapture(newest);
    const author = authorOf(newest, matched);
    const scrubbedHere = scrubbedFieldsOf(newest);
    for (const field of scrubbedHere ?? []) scrubbed.add(field);
    lacksOldState ||= author === "matched" && parseStored(newest, "meta").existedBefore === true;
    const after = stateOf(newest, current, writesTables);
    // A deletion has the record's very last data, which may be newer than its parent's.
    const before = current.exists && !after.exists ? { ...after, exists: true } : current;
    current = after;

    const changed = changedBetween(before, after, rules).filter((field) => !skipped.has(field));
    // Any field of a record that is to be deleted can be in the way, also one that was added later.
    const startsTrackers = author === "matched" || existence?.original.json === false;
    for (const field of changed) {
      if (startsTrackers && !fields.has(field))
        fields.set(field, new Tracker(valueIn(before, field)));
      await fields.get(field)?.follow(author, valueIn(before, field), valueIn(after, field));
    }

    if (before.exists !== after.exists) {
      existenceAuthor = author;
      if (author === "matched") existence ??= new Tracker(existenceIn(before));
      await existence?.follow(author, existenceIn(before), existenceIn(after));
    } else if (author === "other" && existence && changed.length === 0) {
      hasOtherEvent ||= !scrubbedHere;
    }
  }
  return {
    newest,
    current,
    fields,
    existence,
    hasOtherEvent,
    existenceAuthor,
    lacksOldState,
    scrubbed,
  };
}

function authorOf(revision: StoredRevision, matched: ReadonlySet<number>): Author {
  if (matched.has(revision.number)) return "matched";
  return parseStored(revision, "meta").undo === true ? "undo" : "other";
}

function existenceIn({ exists }: State): Value {
  return { json: exists, exact: undefined };
}

function needsCapture({ type, id }: Key): Error {
  const advice = "Pass `capture`, or the history would no longer agree with the row.";
  const reason = `${nameOf({ type, id })} is captured from the app's database`;
  return missingOption("INVALID_CONFIG", advice, {
    option: "capture",
    reason,
    record: { type, id },
  });
}
