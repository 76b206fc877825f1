import { CommanderError } from "commander";
import { explain } from "./explain.js";
import { EXIT } from "./failure.js";
import { ClosedPipe, flush, note } from "./output/streams.js";
import { createProgram } from "./program.js";

function report(error: unknown): void {
  if (error instanceof ClosedPipe) return;
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode && EXIT.usage; // commander has printed its own message
    return;
  }
  const { kind, message, hint } = explain(error);
  note(`revtrail: ${message}`);
  if (hint) note(hint);
  process.exitCode = EXIT[kind];
}

// Node's own report would skip the masking, and its exit code would read as "damage found".
process.on("uncaughtException", (error) => {
  report(error);
  process.exit();
});

await createProgram().parseAsync().catch(report);
await flush();
// A module that was loaded for its options may hold connections that nothing here can close.
process.exit();
