import type { Storage } from "@revtrail/core";
import type { Guarantee } from "./subject.js";

export const REQUIRED_METHODS = ["store", "list", "get"] as const;

export type OptionalMethod = Exclude<keyof Storage, (typeof REQUIRED_METHODS)[number]>;

/** A storage that is known to have these optional methods. */
export type StorageWith<Method extends OptionalMethod> = Storage & Required<Pick<Storage, Method>>;

export interface Rule {
  name: string;
  /** The rule is skipped for a storage that lacks one of these methods. */
  needs: OptionalMethod[];
  /** The rule is in the suite only for a subject that lists this guarantee. */
  guarantee?: Guarantee;
  /** For a rule that takes longer than most on a sound storage. */
  timeoutSeconds?: number;
  /** Receives an empty storage, and rejects if the storage breaks the rule. */
  check(storage: Storage): Promise<void>;
}

/** Each key is a sentence that states a rule, and its value is the check of that rule. */
type Checks<S> = Record<string, (storage: S) => Promise<void>>;

/** Rules for every storage. */
export function rules(group: string, checks: Checks<Storage>): Rule[] {
  return Object.entries(checks).map(([sentence, check]) => ({
    name: `${group}: ${sentence}`,
    needs: [],
    check,
  }));
}

/** Rules for a storage that has all of these methods. The group is named after them. */
export function rulesFor<Method extends OptionalMethod>(
  needs: Method[],
  checks: Checks<StorageWith<Method>>,
): Rule[] {
  return rules(needs.join(" + "), checks as Checks<Storage>).map((rule) => ({ ...rule, needs }));
}

/** Marks rules as those of an optional guarantee. */
export function guaranteed(guarantee: Guarantee, rules: Rule[]): Rule[] {
  return rules.map((rule) => ({ ...rule, guarantee }));
}
