// Works out what taking back some of one record's revisions comes to.
import type { Key, StoredRevision } from "@revtrail/core";
import {
  capturePositionOf,
  scrubbedFieldsOf,
  walkTrail,
  type BoundStorage,
} from "@revtrail/core/internal";
import { keysOfBoth, setOwn, unescapeKey, type JsonObject } from "@revtrail/values";
import type { UndoConflict } from "./api.js";
import { follow, type Course, type PlanOptions, type Start } from "./course.js";
import { isSameValue, NO_RECORD, stateOf, valueIn } from "./state.js";
import type { Step } from "./target.js";
import type { Tracker } from "./tracker.js";

/** With neither, there is nothing to do. */
export interface Plan {
  step?: Step;
  conflict?: UndoConflict;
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

  async function* revisions(): AsyncGenerator<StoredRevision> {
    yield first!;
    if (newest!.number > firstNumber)
      yield* walkTrail(storage, key, { order: "oldest", after: firstNumber });
  }
  // A trail that starts with a deletion is that of a record which was there before.
  const start = parent
    ? await startAt(storage, parent, options)
    : { state: { ...NO_RECORD, exists: first.event === "delete" }, scrubbed: [] };
  return decide(key, await follow(start, revisions(), new Set(matched), options));
}

/** For a table, this looks back over scrubs and the app's own events to the last captured revision. */
async function startAt(
  storage: BoundStorage,
  parent: StoredRevision,
  { writesTables }: PlanOptions,
): Promise<Start> {
  const isOnlyEvent = (revision: StoredRevision) =>
    revision.fields.length === 0 && capturePositionOf(revision) === undefined;
  const scrubbed: string[] = [];
  let earlier: StoredRevision | undefined = parent;
  while (writesTables && earlier && isOnlyEvent(earlier)) {
    scrubbed.push(...(scrubbedFieldsOf(earlier) ?? []));
    earlier = await storage.get(earlier, earlier.number - 1);
  }
  const previous =
    earlier && earlier !== parent ? stateOf(earlier, NO_RECORD, writesTables) : NO_RECORD;
  return { state: stateOf(parent, previous, writesTables), scrubbed };
}

function decide(key: Key, course: Course): Plan {
  const { current, fields, existence, hasOtherEvent, existenceAuthor } = course;
  const trackers = [...fields];
  const editedAmong = (some: typeof trackers) =>
    some.filter(([, { standing }]) => standing === "edited").map(([field]) => unescapeKey(field));
  const conflict = (names: string[]) => ({ conflict: { ...key, fields: names } });
  const isExistenceEdited = existence?.standing === "edited";

  if (course.lacksOldState) {
    const reason =
      "its row was there before the change, but the history does not have it as it was";
    return { conflict: { ...key, fields: [], reason } };
  }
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
  { newest, current, scrubbed }: Course,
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
    newest: { number: newest.number, data: newest.data },
    scrubbed: [...scrubbed],
    data: JSON.stringify(tree),
    exact: JSON.stringify(exact),
    fields: event === "update" ? [...originals.keys()] : [],
  };
  return { step };
}
