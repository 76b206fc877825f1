import { checkStorage, conformanceTests, type Report, type Subject } from "@revtrail/conformance";
import type { Command } from "commander";
import { EXIT } from "../failure.js";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { loadModule } from "../load-module.js";
import { green, red, yellow } from "../output/colour.js";
import { count } from "../output/count.js";
import { indent } from "../output/pretty.js";
import { withProgress } from "../output/progress.js";
import { safe, withoutPasswords } from "../output/safe.js";
import { printResult } from "../output/streams.js";

interface Flags extends GlobalFlags {
  json?: boolean;
}

/** A report with each error as its message. */
type Outcome = Omit<Report, "failed"> & { failed: { name: string; error: string }[] };

/** One fault tends to break many rules, and the simplest come first. */
const IN_FULL = 3;

export function addConformance(program: Command): void {
  program
    .command("conformance")
    .summary("check a custom adapter")
    .description("Run the conformance suite on an adapter. Exits with 1 if a rule is broken.")
    .argument("<module>", "its default export is { create, destroy }")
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
    "{ create, destroy }, where create() gives an empty storage",
    (exported) => typeof exported.create === "function",
  );
  // Each test creates one storage.
  const check = (step: () => void) =>
    checkStorage({
      create() {
        step();
        return subject.create();
      },
      destroy: subject.destroy?.bind(subject),
    });
  const report = await withProgress("Testing", check, conformanceTests(subject).length);

  const failed = report.failed.map(({ name, error }) => ({
    name,
    error: withoutPasswords(error.message),
  }));
  if (failed.length > 0) process.exitCode = EXIT.check;
  const outcome = { ...report, failed };
  await printResult(flags, outcome, describe(outcome));
}

function describe({ passed, failed, skipped }: Outcome): string {
  const failures = failed.flatMap(({ error }, index) => {
    const [headline, ...details] = error.split("\n").map(safe);
    return [`${red("FAIL")} ${headline}`, ...(index < IN_FULL ? [...indent(details, 5), ""] : [])];
  });
  const skips = [...new Set(skipped.map(({ reason }) => reason))].map((reason) => {
    const tests = skipped.filter((test) => test.reason === reason).length;
    return `${yellow("SKIP")} ${reason}: ${count(tests, "test")}`;
  });
  const total = `${passed.length} passed, ${failed.length} failed, ${skipped.length} skipped.`;
  return [...failures, ...skips, (failed.length > 0 ? red : green)(total)].join("\n");
}
