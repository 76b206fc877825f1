export {
  contentId,
  RevtrailError,
  shortId,
  type Change,
  type Codec,
  type ErrorCode,
  type PatchOperation,
} from "@revtrail/values";
export type {
  Id,
  ListOptions,
  Progress,
  ProgressOptions,
  ScopeOptions,
  StoreManyOptions,
  StoreOptions,
  WriteOptions,
} from "./api/call-options.js";
export type { HistoryOptions, TypeOptions } from "./api/history-options.js";
export type { History } from "./api/history.js";
export type { Data, Revision, StoreResult } from "./api/revision.js";
export type { Trail } from "./api/trail.js";
export { createHistory } from "./create-history.js";
export type {
  Key,
  Position,
  Range,
  ScanHints,
  Storage,
  StoredRevision,
  StoreOutcome,
} from "./storage.js";
