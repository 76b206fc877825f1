export type { SqliteDatabase } from "./driver.js";
export { sqliteSchema, type SqliteSchemaOptions } from "./layout.js";
export { sqliteStorage, type SqliteOptions } from "./storage.js";
export type { Joined } from "./transaction.js";
