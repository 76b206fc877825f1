// The reverse of ../documents.ts: from the value in a record to one that the driver writes as it was.
import type { Bson } from "@revtrail/mongodb/connection";
import { isPlainObject, setOwn } from "@revtrail/values";
import type { Document } from "mongodb";
import type { ValuePath } from "../../exact.js";
import type { ExactAt } from "../../undo/review.js";

export function toBsonValue(
  bson: Bson,
  value: unknown,
  path: ValuePath,
  exactAt: ExactAt,
): unknown {
  const inner = (item: unknown, key: string | number) =>
    toBsonValue(bson, item, [...path, key], exactAt);
  if (Array.isArray(value)) return value.map(inner);
  if (isPlainObject(value)) {
    const copy = {};
    for (const [key, item] of Object.entries(value)) setOwn(copy, key, inner(item, key));
    value = copy;
  }

  const [type, subType] = exactAt(path)?.split(" ") ?? [];
  switch (type) {
    case undefined:
    case "DBRef": // it is stored as a plain document
      return value;
    case "Double":
    case "-0":
      return new bson.Double(type === "-0" ? -0 : Number(value));
    case "Long":
      return bson.Long.fromString(String(value));
    case "Decimal128":
      return bson.Decimal128.fromString(String(value));
    case "ObjectId":
      return new bson.ObjectId(String(value));
    case "Binary":
      return typeof value === "string"
        ? new bson.UUID(value)
        : new bson.Binary(value as Uint8Array, Number(subType));
    case "Code":
      return new bson.Code(
        (value as Document).$code as string,
        (value as Document).$scope as Document,
      );
    default:
      return bson.EJSON.deserialize(value as Document, { relaxed: false });
  }
}
