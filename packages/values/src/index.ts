// For revtrail's own packages. What users need of it is exported again by core and by entry.
export * from "./bisect.js";
export * from "./changes/compare.js";
export * from "./changes/diff.js";
export * from "./changes/patch.js";
export * from "./encoding/codec.js";
export * from "./encoding/decode.js";
export * from "./encoding/encode.js";
export * from "./encoding/instances.js";
export * from "./encoding/redact.js";
export * from "./encoding/stored-form.js";
export * from "./encoding/tags.js";
export * from "./errors.js";
export * from "./ids/cid.js";
export * from "./json.js";
export * from "./limits.js";
export * from "./paths.js";
