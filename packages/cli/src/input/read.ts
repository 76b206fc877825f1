import type { Json } from "@revtrail/entry";
import { badInput, Failure, type Place } from "../failure.js";
import { JsonError, parseJson } from "./json.js";
import { JsonStream, MAX_VALUE_LENGTH, TOO_LONG } from "./json-stream.js";
import type { Input } from "./text.js";

const LINE_HINT = "An export has one revision on each line, and a record has at most 4 MiB.";

interface InputValue {
  value: Json;
  /** The value as it is written. */
  text: string;
  place: Place;
}

/** Yields the values of a JSON document or of JSON Lines. A top-level array counts as its items. */
export async function* readValues({ source, text }: Input): AsyncGenerator<InputValue> {
  const stream = new JsonStream(text);
  try {
    if (!(await stream.peek())) throw emptyInput(source);
    for await (const { line, ...parsed } of stream.values()) {
      yield { ...parsed, place: { source, line } };
    }
  } catch (error) {
    if (!(error instanceof JsonError)) throw error;
    throw badInput({ source, line: error.line }, error.message, error.hint);
  } finally {
    await stream.close();
  }
}

/**
 * Checks each line of JSON Lines, and yields its text. Blank lines stay, to keep line numbers
 * right.
 */
export async function* readJsonLines({ source, text }: Input): AsyncGenerator<string> {
  const place = { source, line: 1 };
  let hasContent = false;
  /** The current line, as far as it has been read. */
  let line = "";

  function extendLine(part: string): void {
    if (!hasContent && part.trimStart().startsWith("["))
      throw badInput(place, "this is a JSON array, but one object on each line is expected.");
    hasContent ||= !isBlank(part);
    line += part;
    if (line.length > MAX_VALUE_LENGTH) throw badInput(place, `the line ${TOO_LONG}`, LINE_HINT);
  }

  function finishLine(): string {
    const finished = line;
    if (!isBlank(finished)) checkJsonLine(finished, place);
    line = "";
    place.line++;
    return finished;
  }

  for await (const piece of text) {
    const [endOfCurrentLine, ...nextLines] = piece.split("\n");
    extendLine(endOfCurrentLine!);
    for (const part of nextLines) {
      yield finishLine();
      extendLine(part);
    }
  }
  if (line !== "") yield finishLine();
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

function checkJsonLine(line: string, place: Place): void {
  try {
    parseJson(line);
  } catch (error) {
    throw error instanceof JsonError ? badInput(place, error.message, error.hint) : error;
  }
}
