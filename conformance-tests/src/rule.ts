import type { Storage } from "@revtrail/core";

export type OptionalMethod = Exclude<keyof Storage, "store" | "list" | "get">;

/** A storage that is known to have these optional methods. */
export type With<Method extends OptionalMethod> = Storage & Required<Pick<Storage, Method>>;

export interface Rule {
  name: string;
  needs: OptionalMethod[];
  /** Is given an empty storage that has all that the rule needs. */
  check(storage: Storage): Promise<void>;
}

type Checks<S> = Record<string, (storage: S) => Promise<void>>;

/** Rules for every storage. Each key is a sentence that states one. */
export function rules(group: string, checks: Checks<Storage>): Rule[] {
  return Object.entries(checks).map(([sentence, check]) => ({
    name: `${group}: ${sentence}`,
    needs: [],
    check,
  }));
}

/** Rules for a storage that has all of these methods, which also name the group. */
export function rulesFor<Method extends OptionalMethod>(
  needs: Method[],
  checks: Checks<With<Method>>,
): Rule[] {
  return rules(needs.join(" + "), checks as Checks<Storage>).map((rule) => ({ ...rule, needs }));
}
