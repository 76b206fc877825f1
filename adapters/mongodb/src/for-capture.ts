// `@revtrail/mongodb/connection`, for capture. Not public.
export { connect } from "./connection.js";
export { driverErrorOf, serverCodeOf, UNAUTHORIZED } from "./errors.js";
