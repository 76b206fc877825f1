export type { PostgresClient } from "./connection.js";
export { postgresSchema, type PostgresSchemaOptions } from "./layout.js";
export { postgresStorage, type PostgresOptions } from "./storage.js";
export type { Joined } from "./transaction.js";
