import type { Progress, ProgressOptions, Storage } from "@revtrail/core";
import { runRule } from "./run-rule.js";
import type { Subject } from "./subject.js";
import { suiteFor } from "./suite.js";

/** The result of {@link checkStorage}. Every test is in exactly one of the three lists. */
export interface Report {
  /** The names of the tests that passed. */
  passed: string[];
  /** The tests that failed, simplest first. Each error names the rule and what went wrong. */
  failed: { name: string; error: Error }[];
  /** The tests that need an optional method which the storage does not support. */
  skipped: { name: string; reason: string }[];
}

/**
 * Runs the whole conformance suite without a test runner, one test at a time. A broken rule does
 * not reject the call: it is listed in the report.
 *
 * @param subject How to create an empty storage for each test, and how to clean it up.
 * @param options `onProgress` is called after each test. An aborted `signal` stops the run before
 * the next test, and the call rejects with `signal.reason`.
 *
 * @example
 * ```ts
 * import { checkStorage } from "revtrail/conformance";
 * import { memoryStorage } from "revtrail/memory";
 *
 * const { failed } = await checkStorage({ create: () => memoryStorage() });
 * for (const { error } of failed) console.error(error.message);
 * console.log(failed.length); // → 0
 * ```
 */
export async function checkStorage<S extends Storage>(
  subject: Subject<S>,
  options: ProgressOptions<Required<Progress>> = {},
): Promise<Report> {
  const { onProgress, signal } = options;
  const suite = suiteFor(subject);
  const report: Report = { passed: [], failed: [], skipped: [] };
  for (const [index, rule] of suite.entries()) {
    signal?.throwIfAborted();
    const { name } = rule;
    try {
      const outcome = await runRule(rule, subject);
      if (outcome.status === "skipped") report.skipped.push({ name, reason: outcome.reason });
      else report.passed.push(name);
    } catch (error) {
      report.failed.push({ name, error: error as Error });
    }
    onProgress?.({ done: index + 1, total: suite.length });
  }
  return report;
}
