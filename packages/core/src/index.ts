export { RevtrailError, type ErrorCode } from "./errors.js";
export { createHistory, type History, type ScopeOptions, type StoreOptions } from "./history.js";
export { contentId, shortId } from "./ids.js";
export type { Key, Position, Range, ScanHints, Storage, StoredRevision } from "./storage.js";
export type { Trail } from "./trail.js";
export type {
  Change,
  Codec,
  HistoryOptions,
  Id,
  ListOptions,
  PatchOperation,
  Revision,
  StoreResult,
  TypeOptions,
  WriteOptions,
} from "./types.js";
