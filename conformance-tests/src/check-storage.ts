import type { Storage } from "@revtrail/core";
import { runRule, type Subject } from "./run-rule.js";
import { suite } from "./suite.js";

/** Every test is in exactly one of the three lists. */
export interface Report {
  passed: string[];
  failed: { name: string; error: Error }[];
  skipped: { name: string; reason: string }[];
}

/** Runs the whole suite, one test at a time, with no test runner. Failures go in the report. */
export async function checkStorage<S extends Storage>(subject: Subject<S>): Promise<Report> {
  const report: Report = { passed: [], failed: [], skipped: [] };
  for (const rule of suite) {
    const { name } = rule;
    try {
      const { missing } = await runRule(rule, subject);
      if (missing) report.skipped.push({ name, reason: `The storage has no ${missing} method` });
      else report.passed.push(name);
    } catch (error) {
      report.failed.push({ name, error: error as Error });
    }
  }
  return report;
}
