// `@revtrail/query/undo-target`: what `undo` needs from the place that it writes to. Capture implements
// it for the app's tables. Not public.
import type { Key } from "@revtrail/core";
import type { Attribution } from "@revtrail/core/internal";

/** A capture has its target under this key. It is registered, so that it works across both builds. */
export const UNDO_TARGET = Symbol.for("revtrail.undoTarget");

/** What to do with one record. It holds JSON as text, which takes far less memory. */
export interface Step {
  key: Key;
  event: "create" | "update" | "delete";
  /** The record's newest revision, on which the step rests. */
  newest: { number: number; data: string };
  /** Fields that a scrub has taken out of these revisions, or of the one before. The row may still have them. */
  scrubbed: string[];
  /** The whole encoded record after the step. For a deletion, as it is now. */
  data: string;
  /** Capture's `meta.exact` for that record. */
  exact: string;
  /** For an update: the fields to write, as they are named in `data`. */
  fields: string[];
}

/** What has become of one step. Here, fields are named as the app names them. */
export type StepOutcome =
  { status: "written" | "nothing to write"; notRestored: string[] } | Refusal;

export interface Refusal {
  /** "stale": the record is not as its newest revision says. A new plan may succeed. */
  status: "stale" | "blocked";
  fields: string[];
  reason: string;
}

export interface UndoTarget {
  /** Brings the history up to date, before a plan is made. */
  prepare(): Promise<void>;
  /** The fields that the database computes. It throws if records of this type cannot be written. */
  computedFields(type: string): Promise<string[]>;
  /**
   * Returns the outcome of each step. It writes nothing in a dry run, or if any step is stale or blocked.
   */
  write(steps: Step[], options: { dryRun: boolean; scope: Attribution }): Promise<StepOutcome[]>;
}

export function isRefusal(outcome: StepOutcome): outcome is Refusal {
  return outcome.status === "stale" || outcome.status === "blocked";
}
