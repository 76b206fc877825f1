import type { Codec, Id, Json, WriteOptions, Data } from "@revtrail/entry";
import { Failure } from "../failure.js";
import { isObject } from "../objects.js";
import { decodeTags } from "./tags.js";
import { parseTime, TIME_HINT } from "./time.js";

/** One version of a record, and the options to store it with. */
export interface Entry {
  record: Data;
  options: WriteOptions & { type?: string; id?: Id };
}

/** Says how a value of the input becomes an entry. */
export interface EntryRules {
  /** The options from the flags. A replayed line's own options win over them. */
  defaults: Entry["options"];
  typeField?: string;
  idFields?: string[];
  replay?: boolean;
  codecs?: readonly Codec[];
}

const REPLAY_OPTIONS = ["type", "id", "at", "actor", "origin", "meta"];
const REPLAY_HINT = `With --replay, each line has "data", and may have: ${REPLAY_OPTIONS.join(", ")}.`;

/** This only collects the type, the id and the other options. The library checks them. */
export function toEntry(value: Json, rules: EntryRules): Entry {
  const { defaults, typeField, idFields, replay, codecs } = rules;
  const { data, ...ownOptions } = replay
    ? parseReplayLine(value, codecs)
    : { data: decodeTags(value, codecs) };
  if (!isObject(data)) throw new Failure("badInput", "a record must be a JSON object.");

  const options: Data = { ...defaults, ...ownOptions };
  if (typeField !== undefined) options.type ??= readField(data, typeField);
  if (idFields && options.id === undefined) {
    const parts = idFields.map((field) => readField(data, field));
    options.id = parts.length > 1 ? parts : parts[0];
  }
  return { record: data, options };
}

function parseReplayLine(line: Json, codecs: EntryRules["codecs"]): Data {
  if (!isObject(line) || !isObject(line.data)) {
    const isFromExport = isObject(line) && "contentId" in line;
    const hint = isFromExport ? "This looks like an export. Use import." : REPLAY_HINT;
    throw new Failure("badInput", 'there is no "data" object.', hint);
  }
  for (const name of Object.keys(line)) {
    if (name === "data" || REPLAY_OPTIONS.includes(name)) continue;
    throw new Failure("badInput", `the field ${JSON.stringify(name)} is unknown.`, REPLAY_HINT);
  }

  const parsed: Data = { ...line, data: decodeTags(line.data, codecs) };
  if (line.meta !== undefined) parsed.meta = decodeTags(line.meta ?? {}, codecs);
  if (line.at !== undefined) parsed.at = parseReplayTime(line.at);
  return parsed;
}

function parseReplayTime(at: Json): Date {
  const time = typeof at === "string" ? parseTime(at) : undefined;
  if (time) return time;
  const message = `"at" is ${JSON.stringify(at)}, which is not an exact time.`;
  throw new Failure("badInput", message, TIME_HINT);
}

/** `field` is a top-level name or a JSON Pointer. */
function readField(record: Data, field: string): unknown {
  const missing = () => new Failure("badInput", `the record has no ${JSON.stringify(field)}.`);
  const path = field.startsWith("/") ? parsePointer(field) : [field];
  if (!path) throw missing();
  let value: unknown = record;
  for (const key of path) {
    value = Object.hasOwn(value as object, key) ? (value as Data)[key] : undefined;
    if (value == null) throw missing();
  }
  return value;
}

/** Returns the keys of an RFC 6901 JSON Pointer, or `undefined` if it has a wrong `~` escape. */
function parsePointer(pointer: string): string[] | undefined {
  if (/~(?![01])/.test(pointer)) return undefined;
  const keys = pointer.slice(1).split("/");
  return keys.map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));
}
