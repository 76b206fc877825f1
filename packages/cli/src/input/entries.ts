import { type Data } from "@revtrail/core/internal";
import { isObject, parseField, type Json } from "@revtrail/values";
import type { Id, WriteOptions } from "@revtrail/entry";
import { Failure } from "../failure.js";
import type { StoredForm } from "../history/stored-form.js";
import { parseTime, TIME_RULE } from "./time.js";

/** The arguments of one call to `store`. */
export interface Entry {
  record: Data;
  options: WriteOptions & { type?: string; id?: Id };
}

/** How to take the values of the input. What a replayed line says comes before all of this. */
export interface Recipe {
  options: Entry["options"];
  typeField?: string;
  idField?: string[];
  replay?: boolean;
}

const REPLAYED = ["type", "id", "at", "actor", "origin", "meta", "data"];

/** The library checks the type, id and the rest: here they are only gathered. */
export function entryOf(value: Json, recipe: Recipe, form: StoredForm): Entry {
  const { data, ...given } = recipe.replay ? replayed(value, form) : { data: form.decode(value) };
  if (!isObject(data)) throw new Failure("input", "a record must be a JSON object.");

  const options: Data = { ...recipe.options, ...given };
  if (recipe.typeField !== undefined) options.type ??= fieldOf(data, recipe.typeField);
  if (recipe.idField && options.id === undefined) {
    const parts = recipe.idField.map((field) => fieldOf(data, field));
    options.id = parts.length > 1 ? parts : parts[0];
  }
  return { record: data, options };
}

function replayed(line: Json, form: StoredForm): Data {
  const shape = `With --replay, each line has "data", and may have: ${REPLAYED.slice(0, -1).join(", ")}.`;
  if (!isObject(line) || !isObject(line.data)) {
    const isExport = isObject(line) && "contentId" in line;
    throw new Failure("input", 'there is no "data" object.', isExport ? "Use import." : shape);
  }
  const unknown = Object.keys(line).find((name) => !REPLAYED.includes(name));
  if (unknown !== undefined)
    throw new Failure("input", `the field ${JSON.stringify(unknown)} is unknown.`, shape);

  const parts: Data = { ...line, data: form.decode(line.data) };
  if (line.meta !== undefined) parts.meta = form.decode(line.meta ?? {});
  if (line.at !== undefined) parts.at = timeOf(line.at);
  return parts;
}

function timeOf(at: Json): Date {
  // Databases and Python write a space for the T.
  const time = typeof at === "string" && parseTime(at.replace(" ", "T"));
  if (time) return time;
  throw new Failure("input", `"at" is ${JSON.stringify(at)}, which is no exact time.`, TIME_RULE);
}

function fieldOf(record: Data, field: string): unknown {
  const value = parseField(field)?.reduce<unknown>(
    (parent, key) => (Object.hasOwn(Object(parent) as Data, key) ? (parent as Data)[key] : null),
    record,
  );
  if (value != null) return value;
  throw new Failure("input", `the record has no ${JSON.stringify(field)}.`);
}
