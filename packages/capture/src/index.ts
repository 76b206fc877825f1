export { mongooseActor } from "./actors/mongoose.js";
export { withActor } from "./actors/pg.js";
export type { Capture, CaptureOptions, CaptureStatus } from "./api.js";
export { captureMongodb, type CaptureMongodbOptions } from "./mongodb/capture.js";
export { capturePostgres, type CapturePostgresOptions } from "./postgres/capture.js";
export { captureSchema, type CaptureSchemaOptions } from "./postgres/schema.js";
