export { bsonCodecs, bsonCodecsFor } from "./codecs.js";
export { mongodbStorage, type MongodbOptions } from "./storage.js";
export type { Joined } from "./transaction.js";
