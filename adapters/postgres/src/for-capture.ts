// `@revtrail/postgres/connection`, for capture. Not public.
export type { PostgresPool } from "./client.js";
export { connect } from "./connection.js";
export { isBlocked, sqlStateOf } from "./errors.js";
export { runTransaction } from "./transaction.js";
