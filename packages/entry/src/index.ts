export * from "@revtrail/compact";
export * from "@revtrail/core";
export * from "@revtrail/maintenance";
export * from "@revtrail/query";
// These take the place of core's, which know no URLs.
export { createHistory, type HistoryOptions, type TransactionHandles } from "./create-history.js";
