export * from "@revtrail/compact";
export * from "@revtrail/core";
export * from "@revtrail/maintenance";
export * from "@revtrail/query";
export type { Json } from "@revtrail/values";
// These replace core's, which take no URL and know no ORM.
export { contentId, decodeValue, encodeValue } from "./built-in-codecs.js";
export { createHistory, type HistoryOptions, type TransactionHandles } from "./create-history.js";
