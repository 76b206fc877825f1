export { batched, serial, type BatchLimits } from "./batch.js";
export { within } from "./deadline.js";
export { missingDriver, once } from "./lazy.js";
export { failure, mustRetry } from "./failure.js";
export { checkName, settingsOf, type CommonOptions, type Settings } from "./options.js";
export { paged } from "./paged.js";
export { isNewest, recordName, sizeOf, textOf } from "./revisions.js";
export { untilSettled } from "./settle.js";
