import type { Json } from "@revtrail/values";
import { badInput, Failure, type Place } from "../failure.js";
import { JsonError, parseJson, parseValues } from "./json.js";
import type { Input } from "./lines.js";

/** All the values of a JSON document, a JSON array or JSON Lines. */
export async function readValues(input: Input): Promise<{ value: Json; place: Place }[]> {
  const { source } = input;
  const lines: string[] = [];
  for await (const line of input.lines) lines.push(line);
  if (lines.every(isBlank)) throw empty(source);
  return placing({ source, line: 1 }, () => parseValues(lines)).map(({ value, row }) => ({
    value,
    place: { source, line: row + 1 },
  }));
}

/** JSON Lines as text, each checked as it passes. Blank lines stay, so that the numbers hold. */
export async function* readJsonLines({ source, lines }: Input): AsyncGenerator<string> {
  let line = 0;
  let blank = true;
  for await (const text of lines) {
    line++;
    if (blank && text.trimStart().startsWith("["))
      throw badInput(
        { source, line },
        "this is a JSON array, and an export has one object a line.",
      );
    if (!isBlank(text)) placing({ source, line }, () => parseJson(text));
    blank &&= isBlank(text);
    yield text;
  }
  if (blank) throw empty(source);
}

const isBlank = (line: string) => line.trim() === "";

// Most often the command before the pipe has failed, so this is no success.
const empty = (source: string) => new Failure("input", `There is nothing in ${source}.`);

function placing<Result>({ source, line }: Place, parse: () => Result): Result {
  try {
    return parse();
  } catch (error) {
    if (!(error instanceof JsonError)) throw error;
    throw badInput({ source, line: line + error.row }, error.message, error.hint);
  }
}
