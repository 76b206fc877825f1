import type { History, Query } from "@revtrail/entry";
import { escapeText } from "./escape.js";
import { write } from "./streams.js";

const LINE_END = "\r\n";

/** Prints the results of a search as CSV, and returns whether there were any. */
export async function printCsv(history: History, query: Query): Promise<boolean> {
  // Imported only here, so that the other commands start without it.
  const { exportCsv } = await import("@revtrail/viewer");
  let lineCount = 0;
  for await (const piece of exportCsv(history, query)) {
    const lines = piece.split(LINE_END);
    lineCount += lines.length - 1;
    // A spreadsheet needs the text as it is, but a terminal would act on its control codes.
    await write(process.stdout.isTTY ? lines.map(escapeText).join("\n") : piece);
  }
  return lineCount > 1; // the first is the header
}
