export { bsonCodecs } from "./codecs.js";
export { mongodbStorage, type MongodbOptions } from "./storage.js";
