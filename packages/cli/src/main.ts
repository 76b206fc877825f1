import { CommanderError } from "commander";
import { setImmediate } from "node:timers/promises";
import { explain } from "./explain.js";
import { EXIT } from "./failure.js";
import { ClosedPipe, flush, printMessage } from "./output/streams.js";
import { createProgram } from "./program.js";

function report(error: unknown): void {
  if (error instanceof ClosedPipe) return;
  if (error instanceof CommanderError) {
    // commander has printed its own message. It also throws after --help and --version.
    process.exitCode = error.exitCode === 0 ? 0 : EXIT.usage;
    return;
  }
  const { kind, message, hint } = explain(error);
  printMessage(`revtrail: ${message}`);
  if (hint) printMessage(hint);
  process.exitCode = EXIT[kind];
}

// Node's own report would not mask passwords, and its exit code, 1, means "a check failed" here.
process.on("uncaughtException", (error) => {
  report(error);
  process.exit();
});

// A warning may quote stored text, which Node would print unescaped.
process
  .removeAllListeners("warning")
  .on("warning", ({ code, message }: Error & { code?: string }) => {
    printMessage(`revtrail: warning${code ? ` ${code}` : ""}: ${message}`);
  });

await createProgram().parseAsync().catch(report);
await setImmediate(); // warnings arrive in a later tick
await flush();
// A user's module may hold connections that the command cannot close, so exit explicitly.
process.exit();
