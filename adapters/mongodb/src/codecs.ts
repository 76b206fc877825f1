import { RevtrailError, type Codec } from "@revtrail/core";
import type { BSON } from "mongodb";
import { chooseBson, noteBsonInUse, type Bson } from "./choose-bson.js";

/** A codec whose `decode` is told which BSON library to make the value with. */
interface BsonType {
  name: string;
  encode(value: unknown): unknown;
  decode(stored: unknown, bson: Bson): unknown;
}

function bsonType<Value, Stored>(
  name: string,
  encode: (value: Value) => Stored,
  decode: (stored: Stored, bson: Bson) => Value,
): BsonType {
  return { name, encode, decode };
}

function decodeBinary([subType, base64]: readonly [number, string], { Binary }: Bson): BSON.Binary {
  const value = Binary.createFromBase64(base64, subType);
  const isUuid = subType === Binary.SUBTYPE_UUID && value.length() === 16;
  return isUuid ? value.toUUID() : value;
}

// The names and the stored forms are permanent.
const BSON_TYPES = [
  bsonType(
    "ObjectId",
    (id: BSON.ObjectId) => id.toHexString(),
    (hex, { ObjectId }) => new ObjectId(hex),
  ),
  bsonType(
    "Decimal128",
    (value: BSON.Decimal128) => value.toString(),
    (text, { Decimal128 }) => Decimal128.fromString(text),
  ),
  bsonType(
    "Long",
    (value: BSON.Long) => [value.toString(), value.unsigned] as const,
    ([text, unsigned], { Long }) => Long.fromString(text, unsigned),
  ),
  bsonType(
    "Int32",
    ({ value }: BSON.Int32) => value,
    (value, { Int32 }) => new Int32(value),
  ),
  bsonType(
    "Double",
    ({ value }: BSON.Double) => (Object.is(value, -0) ? "-0" : value),
    (value, { Double }) => new Double(Number(value)),
  ),
  bsonType(
    "Binary",
    (value: BSON.Binary) => [value.sub_type, value.toString("base64")] as const,
    decodeBinary,
  ),
  bsonType(
    "Timestamp",
    ({ t, i }: BSON.Timestamp) => ({ t, i }),
    (parts, { Timestamp }) => new Timestamp(parts),
  ),
  bsonType(
    "BSONRegExp",
    ({ pattern, options }: BSON.BSONRegExp) => [pattern, options] as const,
    ([pattern, options], { BSONRegExp }) => new BSONRegExp(pattern, options),
  ),
  bsonType(
    "BSONSymbol",
    ({ value }: BSON.BSONSymbol) => value,
    (value, { BSONSymbol }) => new BSONSymbol(value),
  ),
  bsonType(
    "Code",
    ({ code, scope }: BSON.Code) => ({ code, scope }),
    ({ code, scope }, { Code }) => new Code(code, scope),
  ),
  bsonType(
    "DBRef",
    ({ collection, oid, db, fields }: BSON.DBRef) => ({ collection, oid, db, fields }),
    ({ collection, oid, db, fields }, { DBRef }) => new DBRef(collection, oid, db, fields),
  ),
  bsonType(
    "MinKey",
    () => null,
    (_, { MinKey }) => new MinKey(),
  ),
  bsonType(
    "MaxKey",
    () => null,
    (_, { MaxKey }) => new MaxKey(),
  ),
];

// The driver reads a BSON regular expression as a native one.
const regExpCodec: Codec = {
  name: "RegExp",
  test: (value) => value instanceof RegExp,
  encode: ({ source, flags }: RegExp) => [source, flags],
  decode: ([source, flags]: [string, string]) => new RegExp(source, flags),
};

/**
 * Tests `_bsontype` and not the class, so that values from any copy of the library are accepted.
 * Real values inherit that property. An own property is only data with the same name.
 */
function hasBsonType(value: object, name: string): boolean {
  return !Object.hasOwn(value, "_bsontype") && Reflect.get(value, "_bsontype") === name;
}

function createCodecs(getBson: () => Bson, onEncode?: (value: object) => void): Codec[] {
  const codecs = BSON_TYPES.map((type): Codec => ({
    name: type.name,
    test: (value) => hasBsonType(value, type.name),
    encode(value: object) {
      onEncode?.(value);
      return type.encode(value);
    },
    decode: (stored) => type.decode(stored, getBson()),
  }));
  return [...codecs, regExpCodec];
}

/**
 * For the `codecs` option, with any storage: every BSON value is read back as its own type.
 * The values are made by Mongoose's driver if the app uses Mongoose, and otherwise by `mongodb`.
 *
 * @example
 * ```ts
 * import { Decimal128 } from "mongodb";
 * import { createHistory } from "revtrail";
 * import { bsonCodecs } from "revtrail/mongodb";
 *
 * const history = createHistory({ storage: "memory:", codecs: bsonCodecs });
 * await history.store({ id: 1, total: new Decimal128("19.90") }, { type: "Order" });
 * const revision = await history.of("Order", 1).newest();
 * console.log(revision?.data.total instanceof Decimal128); // → true
 * ```
 */
export const bsonCodecs: readonly Codec[] = createCodecs(chooseBson, noteBsonInUse);

/**
 * Like `bsonCodecs`, but values are read back as the classes of the given library. Use it in an app
 * that writes through both Mongoose and another major version of `mongodb`.
 *
 * @param library `BSON` from `mongodb`, or `mongoose.mongo.BSON`.
 */
export function bsonCodecsFor(library: { ObjectId: unknown }): readonly Codec[] {
  const missing = BSON_TYPES.find(({ name }) => !(name in Object(library)));
  if (missing) {
    throw new RevtrailError(
      "INVALID_CONFIG",
      `\`bsonCodecsFor\` was given a library with no class ${missing.name}. ` +
        'Pass `BSON` from "mongodb", or `mongoose.mongo.BSON`.',
    );
  }
  return createCodecs(() => library as Bson);
}
