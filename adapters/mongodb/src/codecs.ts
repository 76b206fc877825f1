import type { Codec } from "@revtrail/core";
import { BSON } from "mongodb";

/** Known by `_bsontype` and not by class, so that values from another copy of the driver count too. */
function codec<Value, Stored>(
  name: string,
  encode: (value: Value) => Stored,
  decode: (stored: Stored) => Value,
): Codec {
  const test = (value: object) =>
    !Object.hasOwn(value, "_bsontype") && Reflect.get(value, "_bsontype") === name;
  return { name, test, encode, decode };
}

function binary(subType: number, base64: string): BSON.Binary {
  const value = BSON.Binary.createFromBase64(base64, subType);
  return subType === BSON.Binary.SUBTYPE_UUID && value.length() === 16 ? value.toUUID() : value;
}

/** For the `codecs` option, with any storage: every BSON value comes back as itself. */
export const bsonCodecs: readonly Codec[] = [
  codec(
    "ObjectId",
    (id: BSON.ObjectId) => id.toHexString(),
    (hex) => new BSON.ObjectId(hex),
  ),
  codec(
    "Decimal128",
    (value: BSON.Decimal128) => value.toString(),
    (text) => new BSON.Decimal128(text),
  ),
  codec(
    "Long",
    (value: BSON.Long) => [value.toString(), value.unsigned] as const,
    ([text, unsigned]) => BSON.Long.fromString(text, unsigned),
  ),
  codec(
    "Int32",
    ({ value }: BSON.Int32) => value,
    (value) => new BSON.Int32(value),
  ),
  codec(
    "Double",
    ({ value }: BSON.Double) => (Object.is(value, -0) ? "-0" : value),
    (value) => new BSON.Double(Number(value)),
  ),
  codec(
    "Binary",
    (value: BSON.Binary) => [value.sub_type, value.toString("base64")] as const,
    (parts) => binary(...parts),
  ),
  codec(
    "Timestamp",
    ({ t, i }: BSON.Timestamp) => ({ t, i }),
    (parts) => new BSON.Timestamp(parts),
  ),
  codec(
    "BSONRegExp",
    ({ pattern, options }: BSON.BSONRegExp) => [pattern, options] as const,
    (parts) => new BSON.BSONRegExp(...parts),
  ),
  codec(
    "BSONSymbol",
    ({ value }: BSON.BSONSymbol) => value,
    (value) => new BSON.BSONSymbol(value),
  ),
  codec(
    "Code",
    ({ code, scope }: BSON.Code) => ({ code, scope }),
    ({ code, scope }) => new BSON.Code(code, scope),
  ),
  codec(
    "DBRef",
    ({ collection, oid, db, fields }: BSON.DBRef) => ({ collection, oid, db, fields }),
    (ref) => new BSON.DBRef(ref.collection, ref.oid, ref.db, ref.fields),
  ),
  codec(
    "MinKey",
    () => null,
    () => new BSON.MinKey(),
  ),
  codec(
    "MaxKey",
    () => null,
    () => new BSON.MaxKey(),
  ),
  // The driver reads a BSON regular expression as a native one.
  {
    name: "RegExp",
    test: (value) => value instanceof RegExp,
    encode: ({ source, flags }: RegExp) => [source, flags],
    decode: ([source, flags]: [string, string]) => new RegExp(source, flags),
  },
];
