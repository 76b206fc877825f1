// From a document, as the driver reads it under `EXACT_VALUES`, to a record.
import type { Config } from "@revtrail/core/internal";
import {
  actionHere,
  isObject,
  privacyUnder,
  RevtrailError,
  setOwn,
  type Privacy,
} from "@revtrail/values";
import type { Binary, Document, Double, Long } from "mongodb";
import { withExactNotes, type NoteExact, type ValuePath } from "../exact.js";
import type { Row } from "../source.js";
import { STAMP_FIELD } from "./stamp.js";

/** Stands for a document that is too large for the server to send along. */
export const TOO_LARGE = "too large";
export type Image = Document | typeof TOO_LARGE | null | undefined;

interface BsonValue {
  _bsontype: string;
  toString(): string;
  toExtendedJSON(options: object): unknown;
}

/** Without an image, the row has only its key. */
export function rowOf(config: Config, type: string, id: unknown, image: Image): Row {
  function read() {
    if (image === TOO_LARGE) {
      throw new RevtrailError("TOO_LARGE", "The document is far over 4 MiB.");
    }
    const { [STAMP_FIELD]: _, ...fields } = image!;
    const { privacy } = config.rulesFor(type);
    return withExactNotes(
      privacy,
      (note) => createConverter(config, note)(fields, [], privacy) as object,
    );
  }
  return { id: keyOf(id), read: image ? read : undefined };
}

/** A real value inherits this property. An own one is only data with the same name. */
function isBson(value: unknown): value is BsonValue {
  return isObject(value) && "_bsontype" in value && !Object.hasOwn(value, "_bsontype");
}

/** An `_id` in a form that `history.of` takes. One that is a document becomes a list of its values. */
function keyOf(id: unknown): unknown {
  if (id instanceof Date) return id.toJSON();
  if (isBson(id)) {
    if (isBinary(id) && !("toHexString" in id)) return id.toString("hex");
    const hasText = id.toString !== Object.prototype.toString;
    return hasText ? id.toString() : keyOf(id.toExtendedJSON({}));
  }
  return isObject(id) || Array.isArray(id) ? Object.values(id).map(keyOf) : String(id);
}

function isBinary(value: { _bsontype: string }): value is Binary {
  return value._bsontype === "Binary";
}

function createConverter({ codecs }: Config, note: NoteExact) {
  function convert(value: unknown, path: ValuePath, privacy: Privacy): unknown {
    if (actionHere(privacy) === "omit") return null; // a failed change is kept as this returns it
    if (typeof value !== "object" || value === null || value instanceof Date) return value;
    if (isBson(value)) return convertBson(value, path, privacy);

    const inner = (item: unknown, key: string | number) =>
      convert(item, [...path, key], privacyUnder(privacy, key));
    if (Array.isArray(value)) return value.map(inner);
    const copy = {};
    for (const [key, item] of Object.entries(value)) setOwn(copy, key, inner(item, key));
    return copy;
  }

  /** A number becomes a JavaScript number. Any other value stays as it is if the history has a codec. */
  function convertBson(value: BsonValue, path: ValuePath, privacy: Privacy): unknown {
    const name = value._bsontype;
    if (name === "Int32" || name === "Double") {
      const number = (value as unknown as Double).value;
      // The driver would write such a number back as an Int32.
      const looksLikeInt32 = name === "Double" && (number | 0) === number;
      if (looksLikeInt32) note(path, Object.is(number, -0) ? "-0" : name);
      return number;
    }
    const isSafeLong =
      name === "Long" && Number.isSafeInteger((value as unknown as Long).toNumber());
    if (!isSafeLong && codecs.some((codec) => codec.test(value))) return value;

    note(path, isBinary(value) ? `${name} ${value.sub_type}` : name);
    if (isSafeLong) return Number(value.toString());
    if (["ObjectId", "Decimal128", "Long"].includes(name) || "toHexString" in value)
      return value.toString();
    if (isBinary(value)) return Buffer.from(value.read(0, value.length()));
    return convert(value.toExtendedJSON({}), path, privacy);
  }

  return convert;
}
