export * from "@revtrail/compact";
export * from "@revtrail/core";
export * from "@revtrail/maintenance";
export * from "@revtrail/query";
export { decodeValue, encodeValue, type Json } from "@revtrail/values";
// These replace core's, which do not take a URL.
export { createHistory, type HistoryOptions, type TransactionHandles } from "./create-history.js";
