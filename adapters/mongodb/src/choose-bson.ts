// An app can have two BSON libraries: its `mongodb` package has one, and Mongoose brings its own.
// A driver refuses to write values that were made by another major version of the library.
import { RevtrailError } from "@revtrail/core";
import type { BSON } from "mongodb";
import { isMongooseLoaded, loadDriverBson, loadMongooseBson } from "../load-bson.cjs";

export type Bson = typeof BSON;

/** Every BSON value has the major version of its library under this key. */
const VERSION = Symbol.for("@@mdb.bson.version");

const versionOf = (value: object): unknown => Reflect.get(value, VERSION);

const versionsInUse = new Set<unknown>();

/** Records that the app works with the BSON library that made `value`. */
export function noteBsonInUse(value: object): void {
  versionsInUse.add(versionOf(value));
}

/** Searching for a package that is not installed is slow, so each is searched for only once. */
function cached(load: () => Bson | undefined): () => Bson | undefined {
  let result: { bson: Bson | undefined } | undefined;
  return () => (result ??= { bson: load() }).bson;
}

const driverBson = cached(loadDriverBson);
const mongooseBson = cached(loadMongooseBson);

/**
 * Returns the library that the app most likely writes with. That is Mongoose's if the app has
 * imported Mongoose, and otherwise the driver's. But if the app has stored values of only one of
 * the two, it is that one.
 */
export function chooseBson(): Bson {
  const [preferred, other] = isMongooseLoaded()
    ? [mongooseBson, driverBson]
    : [driverBson, mongooseBson];
  const isInUse = (bson?: Bson) => bson && versionsInUse.has(versionOf(bson.MinKey.prototype));
  const onlyOtherIsInUse = versionsInUse.size > 0 && !isInUse(preferred()) && isInUse(other());

  const bson = onlyOtherIsInUse ? other() : (preferred() ?? other());
  if (bson) return bson;
  throw new RevtrailError(
    "INVALID_CONFIG",
    'Reading a BSON value needs the package "mongodb". Install it with: npm install mongodb',
  );
}

/** The library of the driver that has made this value, as far as the app has installed it. */
export function bsonOf(value: object): Bson {
  const hasMadeIt = (bson?: Bson) => bson && versionOf(bson.MinKey.prototype) === versionOf(value);
  return [driverBson, mongooseBson].find((load) => hasMadeIt(load()))?.() ?? chooseBson();
}
