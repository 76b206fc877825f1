export type { Capture, CaptureOptions, CaptureStatus } from "./api.js";
export { capturePostgres, type CapturePostgresOptions } from "./postgres/capture.js";
export { captureSchema, type CaptureSchemaOptions } from "./postgres/schema.js";
