// Works out what taking back some of one record's revisions comes to.
import type { Key, StoredRevision } from "@revtrail/core";
import {
  capturePositionOf,
  nameOf,
  parseStored,
  scrubbedFieldsOf,
  walkTrail,
  type BoundStorage,
} from "@revtrail/core/internal";
import {
  escapeKey,
  keysOfBoth,
  missingOption,
  setOwn,
  unescapeKey,
  type ChangeRules,
  type JsonObject,
} from "@revtrail/values";
import type { UndoConflict } from "./api.js";
import {
  changedBetween,
  isSameValue,
  NO_RECORD,
  stateOf,
  valueIn,
  type State,
  type Value,
} from "./state.js";
import type { Step } from "./target.js";
import { Tracker, type Author } from "./tracker.js";

export interface PlanOptions {
  rules: ChangeRules;
  /** These follow from other fields, so they are neither written nor in the way. */
  computed: string[];
  /** Whether the steps go to the app's tables, through capture. Then its exact values count. */
  writesTables: boolean;
}

/** With neither, there is nothing to do. */
export interface Plan {
  step?: Step;
  conflict?: UndoConflict;
}

/** What has happened to a record since its first matched revision. */
interface Course {
  newest: StoredRevision;
  current: State;
  fields: Map<string, Tracker>;
  /** Follows whether the record exists, if a matched revision has changed that. */
  existence: Tracker | undefined;
  /** Whether someone else has added a revision that changes no field, such as an approval. */
  hasOtherEvent: boolean;
  /** Who has last created or deleted it. */
  existenceAuthor: Author | undefined;
}

export async function planRecord(
  storage: BoundStorage,
  key: Key,
  matched: number[],
  options: PlanOptions,
): Promise<Plan> {
  const firstNumber = matched.reduce((a, b) => Math.min(a, b));
  const [parent, first, newest] = await Promise.all([
    storage.get(key, firstNumber - 1),
    storage.get(key, firstNumber),
    storage.newest(key),
  ]);
  if (!first || !newest || (!parent && firstNumber > 1)) {
    const fields = first?.fields.map(unescapeKey) ?? [];
    return {
      conflict: { ...key, fields, reason: "the revision before the change has been pruned" },
    };
  }

  // A trail that starts with a deletion is that of a record which was there before.
  let start = { ...NO_RECORD, exists: first.event === "delete" };
  if (parent) start = await stateAt(storage, parent, options.writesTables);
  async function* revisions(): AsyncGenerator<StoredRevision> {
    yield first!;
    if (newest!.number > firstNumber)
      yield* walkTrail(storage, key, { order: "oldest", after: firstNumber });
  }
  return decide(key, await follow(start, revisions(), new Set(matched), options));
}

async function stateAt(storage: BoundStorage, revision: StoredRevision, writesTables: boolean) {
  let captured: StoredRevision | undefined = revision;
  while (
    writesTables &&
    captured?.fields.length === 0 &&
    capturePositionOf(captured) === undefined
  ) {
    captured = await storage.get(captured, captured.number - 1);
  }
  const previous =
    captured && captured !== revision ? stateOf(captured, NO_RECORD, writesTables) : NO_RECORD;
  return stateOf(revision, previous, writesTables);
}

async function follow(
  start: State,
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
  let current = start;

  for await (newest of revisions) {
    if (!writesTables && capturePositionOf(newest) !== undefined) throw needsCapture(newest);
    const author = authorOf(newest, matched);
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
      hasOtherEvent ||= !scrubbedFieldsOf(newest);
    }
  }
  return { newest, current, fields, existence, hasOtherEvent, existenceAuthor };
}

function authorOf(revision: StoredRevision, matched: ReadonlySet<number>): Author {
  if (matched.has(revision.number)) return "matched";
  return parseStored(revision, "meta").undo === true ? "undo" : "other";
}

function existenceIn({ exists }: State): Value {
  return { json: exists, exact: undefined };
}

function decide(key: Key, course: Course): Plan {
  const { current, fields, existence, hasOtherEvent, existenceAuthor } = course;
  const trackers = [...fields];
  const editedAmong = (some: typeof trackers) =>
    some.filter(([, { standing }]) => standing === "edited").map(([field]) => unescapeKey(field));
  const conflict = (names: string[]) => ({ conflict: { ...key, fields: names } });
  const isExistenceEdited = existence?.standing === "edited";

  if (existence?.original.json === false) {
    if (!current.exists) return {};
    const edited = editedAmong(trackers);
    if (edited.length > 0 || isExistenceEdited || hasOtherEvent) return conflict(edited);
    return stepOf(key, "delete", course, []);
  }

  const differing = trackers.filter(
    ([field, { original }]) => !isSameValue(original, valueIn(current, field)),
  );
  const edited = editedAmong(differing);
  if (edited.length > 0 || (isExistenceEdited && !current.exists)) return conflict(edited);
  if (!current.exists) {
    if (existence) return stepOf(key, "create", course, trackers);
    const isInTheWay = differing.length > 0 && existenceAuthor === "other";
    return isInTheWay ? conflict(differing.map(([field]) => unescapeKey(field))) : {};
  }
  const free = differing.filter(([, { standing }]) => standing === "free");
  return free.length > 0 ? stepOf(key, "update", course, free) : {};
}

/** The record as it is, with the original values of these fields. */
function stepOf(
  key: Key,
  event: Step["event"],
  { newest, current }: Course,
  restored: [string, Tracker][],
): Plan {
  const originals = new Map(restored.map(([field, { original }]) => [field, original]));
  const unknown = restored.filter(([, { original }]) => original.exact === "unknown");
  if (unknown.length > 0) {
    const reason =
      "the history lacks the exact form of its old values, which were too many to keep";
    return { conflict: { ...key, fields: unknown.map(([field]) => unescapeKey(field)), reason } };
  }

  const tree: JsonObject = {};
  const exact: JsonObject = {};
  for (const field of keysOfBoth(current.tree, Object.fromEntries(originals))) {
    const value = originals.get(field) ?? valueIn({ ...current, exists: true }, field);
    if (value.json !== undefined) setOwn(tree, field, value.json);
    if (value.exact !== "unknown") Object.assign(exact, value.exact);
  }
  const step: Step = {
    key,
    event,
    newest: { number: newest.number, data: newest.data, scrubbed: scrubbedFieldsOf(newest) },
    data: JSON.stringify(tree),
    exact: JSON.stringify(exact),
    fields: event === "update" ? [...originals.keys()] : [],
  };
  return { step };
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
