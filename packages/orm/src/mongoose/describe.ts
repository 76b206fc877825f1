import {
  isPlainObject,
  NOT_LOADED,
  typesOf,
  type Fields,
  type InstanceInfo,
} from "@revtrail/values";
import { whileDepopulated } from "./depopulate.js";
import { isDocument, isSubdocument, rawItems, type Document } from "./document.js";
import { depopulatedJsonOf } from "./json.js";

export function describeMongoose(instance: object): InstanceInfo | undefined {
  if (instance instanceof SubdocumentCopy)
    return { types: instance.types, fields: instance.fields };
  if (!isDocument(instance)) return undefined;

  let fields: object | undefined;
  return {
    types: typesOfDocument(instance),
    // Copied on first use, because only privacy rules need it.
    get fields() {
      return (fields ??= whileDepopulated(instance, () => copyDocument(instance)));
    },
    toJSON: () => depopulatedJsonOf(instance),
  };
}

/** Every model's class is called "model", so that name comes after the model's own. */
function typesOfDocument(document: Document): string[] {
  const { modelName, baseModelName } = document.constructor;
  const names = [modelName, baseModelName, ...typesOf(document, undefined)];
  return names.filter((name) => name !== undefined);
}

/** Stands for a subdocument in the copied fields of its owner. */
class SubdocumentCopy {
  readonly types: string[];
  readonly fields: object;

  constructor(subdocument: Document) {
    this.types = typesOfDocument(subdocument);
    this.fields = copyDocument(subdocument);
  }

  toJSON(): object {
    return this.fields;
  }
}

function copyDocument(document: Document): Fields {
  const fields = copyFields(document._doc);
  const paths = document.$__.selected ? Object.keys(document.$__schema.paths) : [];
  for (const path of paths) if (!document.isSelected(path)) markNotLoaded(fields, path.split("."));
  return fields;
}

/** Marks the first key of the path that has no value. The app may have set one since the query. */
function markNotLoaded(fields: unknown, [key, ...rest]: string[]): void {
  if (key === undefined || !isPlainObject(fields)) return;
  if (fields[key] === undefined) fields[key] = NOT_LOADED;
  else markNotLoaded(fields[key], rest);
}

/** Mongoose leaves an empty object out of the JSON. That must not pass for a hidden field. */
function copyFields(fields: object): Fields {
  const entries = Object.entries(fields).map(([key, value]) => [key, copy(value)] as const);
  return Object.fromEntries(entries.filter(([, value]) => !isEmptyObject(value)));
}

function isEmptyObject(value: unknown): boolean {
  return isPlainObject(value) && Object.values(value).every((member) => member === undefined);
}

function copy(value: unknown): unknown {
  if (isSubdocument(value)) return new SubdocumentCopy(value);
  if (Array.isArray(value)) return rawItems(value).map(copy);
  if (value instanceof Map) return new Map([...value].map(([key, item]) => [key, copy(item)]));
  return isPlainObject(value) ? copyFields(value) : value;
}
