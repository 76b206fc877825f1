import type { Json } from "@revtrail/entry";
import { badInput, Failure, type Place } from "../failure.js";
import { JsonError, parseJson, parseValues } from "./json.js";
import type { Input } from "./lines.js";

/** Returns all the values of a JSON document, a JSON array or JSON Lines. */
export async function readValues(input: Input): Promise<{ value: Json; place: Place }[]> {
  const { source } = input;
  const lines: string[] = [];
  for await (const line of input.lines) lines.push(line);
  if (lines.every(isBlank)) throw emptyInput(source);
  const values = parseAt({ source, line: 1 }, () => parseValues(lines));
  return values.map(({ value, lineIndex }) => ({ value, place: { source, line: lineIndex + 1 } }));
}

/**
 * Checks each line of JSON Lines, and yields its text. Blank lines stay, to keep line numbers
 * right.
 */
export async function* readJsonLines({ source, lines }: Input): AsyncGenerator<string> {
  let line = 0;
  let hasContent = false;
  for await (const text of lines) {
    line++;
    if (!isBlank(text)) {
      const place = { source, line };
      const startsWithArray = !hasContent && text.trimStart().startsWith("[");
      if (startsWithArray)
        throw badInput(place, "this is a JSON array, but an export has one object on each line.");
      parseAt(place, () => parseJson(text));
      hasContent = true;
    }
    yield text;
  }
  if (!hasContent) throw emptyInput(source);
}

function isBlank(line: string): boolean {
  return line.trim() === "";
}

/**
 * Empty input is an error, because it usually means that the command before the pipe has failed.
 */
function emptyInput(source: string): Failure {
  return new Failure("badInput", `There is nothing in ${source}.`);
}

/** Runs `parse` on text that begins at `start`, and adds the file and line to its error. */
function parseAt<Result>(start: Place, parse: () => Result): Result {
  try {
    return parse();
  } catch (error) {
    if (!(error instanceof JsonError)) throw error;
    throw badInput({ ...start, line: start.line + error.lineIndex }, error.message, error.hint);
  }
}
