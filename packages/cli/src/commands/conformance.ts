import { maskPasswords } from "@revtrail/adapter-kit";
import { checkStorage, conformanceTests, type Report, type Subject } from "@revtrail/conformance";
import type { Command } from "commander";
import { EXIT } from "../failure.js";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { loadModule } from "../load-module.js";
import { green, red, yellow } from "../output/colour.js";
import { count } from "../output/count.js";
import { indent } from "../output/pretty.js";
import { withProgress } from "../output/progress.js";
import { escapeText } from "../output/escape.js";
import { printResult } from "../output/streams.js";

interface Flags extends GlobalFlags {
  json?: boolean;
}

/** A report in which each error is only its message. */
type JsonReport = Omit<Report, "failed"> & { failed: { name: string; error: string }[] };

/** One fault often breaks many rules. The simplest rules come first, so only they get details. */
const FAILURES_WITH_DETAILS = 3;

export function addConformance(program: Command): void {
  program
    .command("conformance")
    .summary("check a custom adapter")
    .description("Run the conformance suite on an adapter. Exits with 1 if a rule is broken.")
    .argument("<module>", "a module whose default export is { create, destroy }")
    .option("--json", "print the report as JSON, with every failure in full")
    .addHelpText(
      "after",
      examples(
        "revtrail conformance ./subject.js",
        "revtrail conformance ./subject.js --json > report.json",
      ),
    )
    .action(action(run));
}

async function run(flags: Flags, [path = ""]: string[]): Promise<void> {
  const subject = await loadModule<Subject>(
    path,
    "{ create, destroy }, where create() returns an empty storage",
    (exported) => typeof exported.create === "function",
  );
  const total = conformanceTests(subject).length;
  const report = await withProgress(
    "Testing",
    (onProgress) => checkStorage(subject, { onProgress }),
    total,
  );

  const failed = report.failed.map(({ name, error }) => ({
    name,
    error: maskPasswords(error.message),
  }));
  if (failed.length > 0) process.exitCode = EXIT.checkFailed;
  const jsonReport = { ...report, failed };
  await printResult(flags, jsonReport, formatReport(jsonReport));
}

function formatReport({ passed, failed, skipped }: JsonReport): string {
  const failures = failed.flatMap(({ error }, index) => {
    const [headline, ...details] = error.split("\n").map(escapeText);
    const firstLine = `${red("FAIL")} ${headline}`;
    return index < FAILURES_WITH_DETAILS ? [firstLine, ...indent(details, 5), ""] : [firstLine];
  });
  const skipReasons = new Set(skipped.map(({ reason }) => reason));
  const skips = [...skipReasons].map((reason) => {
    const tests = skipped.filter((test) => test.reason === reason);
    return `${yellow("SKIP")} ${reason}: ${count(tests.length, "test")}`;
  });
  const summary = `${passed.length} passed, ${failed.length} failed, ${skipped.length} skipped.`;
  const colour = failed.length > 0 ? red : green;
  return [...failures, ...skips, colour(summary)].join("\n");
}
