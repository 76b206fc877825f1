export type { PostgresClient } from "./client.js";
export { postgresSchema, type PostgresSchemaOptions } from "./layout.js";
export type { PostgresOptions } from "./options.js";
export { postgresStorage } from "./storage.js";
export type { Joined } from "./transaction.js";
