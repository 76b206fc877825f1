import type { Storage } from "@revtrail/core";
import { runRule, type Subject } from "./run-rule.js";
import { suite } from "./suite.js";

export interface ConformanceTest {
  /** The group, a colon, and the rule. The group of an optional method is named after it. */
  name: string;
  /** Rejects if the rule is broken. Passes without checking if its optional method is unsupported. */
  run: () => Promise<void>;
}

/**
 * The suite as a list of tests, for any runner.
 *
 * @example
 * for (const { name, run } of conformanceTests({ create: () => myStorage() })) test(name, run);
 */
export function conformanceTests<S extends Storage>(subject: Subject<S>): ConformanceTest[] {
  return suite.map((rule) => ({
    name: rule.name,
    // No parameters: mocha and jest would take one for a `done` callback.
    run: async () => void (await runRule(rule, subject)),
  }));
}
