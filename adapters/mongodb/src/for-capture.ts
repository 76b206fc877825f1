// `@revtrail/mongodb/connection`, for capture. Not public.
export { connect } from "./connection.js";
export { driverErrorOf, serverCodeOf, UNAUTHORIZED } from "./errors.js";
export { runTransaction } from "./transaction.js";
export { bsonOf, type Bson } from "./choose-bson.js";
export { bsonCodecsFor } from "./codecs.js";
