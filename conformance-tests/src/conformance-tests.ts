import type { Storage } from "@revtrail/core";
import { runRule } from "./run-rule.js";
import type { Subject } from "./subject.js";
import { suiteFor } from "./suite.js";

/** One rule of the suite, in the form that a test runner takes: `test(name, run)`. */
export interface ConformanceTest {
  /** The group, a colon, and the rule. The group of an optional method is named after it. */
  name: string;
  /**
   * Checks the rule on a new storage, and rejects if it is broken.
   *
   * If the rule needs an optional method that the storage does not support, node:test, Vitest and
   * Mocha report the test as skipped. For that, pass `run` itself to the runner, not a function
   * that calls it. Jest cannot skip a running test, so there the test passes without checking.
   */
  run: () => Promise<void>;
}

/**
 * Returns the conformance suite as a list of tests, for any test runner. It creates no storage
 * until a test runs.
 *
 * @param subject How to create an empty storage for each test, and how to clean it up.
 *
 * @example
 * ```ts
 * import { test } from "node:test"; // or Vitest's or Jest's `test`, or Mocha's `it`
 * import { conformanceTests } from "revtrail/conformance";
 * import { memoryStorage } from "revtrail/memory";
 *
 * const subject = { create: () => memoryStorage() };
 * for (const { name, run } of conformanceTests(subject)) test(name, run);
 * ```
 */
export function conformanceTests<S extends Storage>(subject: Subject<S>): ConformanceTest[] {
  return suiteFor(subject).map((rule) => ({
    name: rule.name,
    // `run` must declare no parameters. Mocha and Jest would take one for a `done` callback. Even
    // a rest parameter fails: when a Vitest test has fixtures, Vitest reads the function's source
    // and refuses a first parameter that is not an object pattern.
    async run(this: unknown) {
      const outcome = await runRule(rule, subject);
      if (outcome.status === "passed") return;
      // node:test and Vitest pass the test's context as the first argument, and Mocha as `this`.
      // eslint-disable-next-line prefer-rest-params
      const context: unknown = arguments[0] ?? this;
      if (canSkip(context)) context.skip(outcome.reason);
    },
  }));
}

function canSkip(context: unknown): context is { skip(reason: string): void } {
  return typeof (context as { skip?: unknown } | undefined)?.skip === "function";
}
