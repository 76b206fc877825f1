// For the packages that are released together with core: query, maintenance, compact, capture, the
// adapter kit and entry. Not public, and not stable. Adapters and the command may not import it.
export { asStorageError, BoundStorage } from "./access/bound-storage.js";
export { about, comparePositions, keyText, nameOf } from "./access/keys.js";
export { capturePositionOf, scrubbedFieldsOf } from "./access/marks.js";
export { isOutage } from "./access/outage.js";
export { isError, MASK, maskDeeply, maskUrls } from "./access/passwords.js";
export { revisionIdOf } from "./access/revision-id.js";
export { scanStorage } from "./access/scan.js";
export { DELTA_START, EVENTS, malformedField, parseStored, refuseDelta } from "./access/stored.js";
export type { AnyObject, Attribution } from "./api/call-options.js";
export {
  checkCount,
  checkFlag,
  checkFunctionOptions,
  checkOptions,
  checkProgressOptions,
  checkShortText,
  checkTime,
  invalidArgument,
  invalidOption,
  PROGRESS_OPTIONS,
} from "./config/checks.js";
export { assertStorage, HISTORY_OPTIONS, type Config } from "./config/config.js";
export { isUnwrapped, storeIfParentIsNewest, usesStoreOnParent } from "./write/store-on-parent.js";
export { sendWrite } from "./write/write.js";
export { forgetParent } from "./write/guess.js";
export { omitRules } from "./config/type-rules.js";
export { mergeScopes } from "./scope/scope.js";
export type { Write } from "./write/append.js";
export { prepareContent, type Content } from "./write/content.js";
export type { RememberedRevision } from "./write/fingerprints.js";
export { nextRevision } from "./write/next-revision.js";
export { resolveOptions, type ResolvedOptions } from "./write/options.js";
export { enqueue } from "./write/queue.js";
export { createWarn, type Warnings } from "./warnings.js";
export { createHistoryWith } from "./create-history.js";
export { HeaderStorage, withoutData } from "./read/headers.js";
export { inChunks, lengthOf, MAX_CHUNK_CHARACTERS, withProgress } from "./read/streams.js";
export { walkTrail } from "./read/walk-trail.js";
export { contextOf, HistoryContext } from "./scope/context.js";
export { finishAll } from "./scope/pending.js";
export { idText, typeText } from "./write/identify.js";
