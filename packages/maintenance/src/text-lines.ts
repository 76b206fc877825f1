// What an export and a checkpoint share: both are lines of JSON.
import { invalidArgument } from "@revtrail/core/internal";

export type Lines = Iterable<string> | AsyncIterable<string>;

/** A text is iterable too, but by its characters, so it is refused. */
export function checkLines(name: string, lines: unknown): void {
  const isObject = typeof lines === "object" && lines !== null;
  if (isObject && (Symbol.iterator in lines || Symbol.asyncIterator in lines)) return;
  throw invalidArgument(name, "a list or a stream of lines");
}

/** Writes these characters of a JSON text as `\u` escapes, which changes no value. */
export function escapeInJson(json: string, characters: RegExp): string {
  return json.replace(
    characters,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}
