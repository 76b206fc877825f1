// Adds the stamp of ../mongodb/stamp.ts to the arguments of MongoDB's writes. Without a scope, these
// functions still remove any stamp that the caller has passed, such as one from a request's body.
import { isObject } from "@revtrail/values";
import { randomBytes } from "node:crypto";
import { STAMP_FIELD, type Stamp } from "../mongodb/stamp.js";

/** Longer than a transaction may last, with room for a difference between the clocks. */
const FRESH_FOR_MS = 5 * 60_000;

export type Fields = Record<string, unknown>;
export type Update = Fields | Fields[];

export type Stamper = ReturnType<typeof createStamper>;

/** For one call. `createId` makes an `_id` as the driver would. */
export function createStamper(scope: string | undefined, createId: () => unknown) {
  const nonce = scope && randomBytes(9).toString("base64");
  const until = new Date(Date.now() + FRESH_FOR_MS);

  function replacement(document: Fields): Fields {
    const copy = withoutStamp(document);
    if (!scope || !isObject(copy)) return copy;
    const stamp: Stamp = { scope, nonce: nonce!, until };
    if (copy._id !== undefined) stamp.id = copy._id;
    return { ...copy, [STAMP_FIELD]: stamp };
  }

  function insert(document: Fields): Fields {
    if (isObject(document)) document._id ??= createId(); // the caller may read it from there
    return replacement(document);
  }

  function update(given: Update, options?: Fields): Update {
    if (Array.isArray(given)) return scope && given.length > 0 ? pipeline(given) : given;
    const entries = isObject(given) ? Object.entries(given) : [];
    const hasOperators = entries.length > 0 && entries.every(([name]) => name.startsWith("$"));
    if (!hasOperators) return given; // the driver refuses it
    const operators = Object.fromEntries(
      entries.map(([name, fields]) => [name, withoutStamp(fields as Fields)]),
    );
    if (!scope) return operators;

    function add(operator: string, field: keyof Stamp, value: unknown): void {
      operators[operator] = { ...operators[operator], [`${STAMP_FIELD}.${field}`]: value };
    }
    add("$set", "scope", scope);
    add("$set", "nonce", nonce);
    add("$inc", "count", 1);
    add("$unset", "id", true);
    if (options?.upsert) add("$set", "until", until);
    else add("$unset", "until", true);
    return operators;
  }

  /** The server may report such an update as a replacement. */
  function pipeline(stages: Fields[]): Fields[] {
    const count = { $add: [{ $ifNull: [`$${STAMP_FIELD}.count`, 0] }, 1] };
    const stamp = { $mergeObjects: [{ $literal: { scope, nonce, until } }, { count }] };
    return [...stages, { $set: { [STAMP_FIELD]: stamp } }];
  }

  /** A deletion stays as it is: a stamp for it would need another operation, and change the counts. */
  function bulkOperation(operation: Record<string, Fields>): Fields {
    const [[name, body] = []] = Object.entries(operation ?? {});
    if (!isObject(body)) return operation;
    if (name === "insertOne")
      return { insertOne: { document: insert((body.document ?? body) as Fields) } };
    if (name === "replaceOne")
      return { replaceOne: { ...body, replacement: replacement(body.replacement as Fields) } };
    if (name !== "updateOne" && name !== "updateMany") return operation;
    return { [name]: { ...body, update: update(body.update as Update, body) } };
  }

  /** The update that comes just before a deletion. `undefined` if there is nothing to tell. */
  function beforeDelete(): Fields | undefined {
    return scope ? { $set: { [STAMP_FIELD]: { scope, nonce, isDelete: true } } } : undefined;
  }

  return { insert, replacement, update, bulkOperation, beforeDelete };
}

function withoutStamp(fields: Fields): Fields {
  if (!isObject(fields)) return fields;
  // The driver would write what these give, and not the object's own properties.
  if (typeof fields.toBSON === "function") fields = (fields.toBSON as () => Fields)();
  const entries =
    fields instanceof Map ? [...(fields as Map<string, unknown>)] : Object.entries(fields);
  return Object.fromEntries(entries.filter(([name]) => name.split(".")[0] !== STAMP_FIELD));
}
