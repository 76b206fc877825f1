// Published as `revtrail/adapter-kit`, so every export here is supported for good.
// The memory adapter uses the kit in browsers: import no Node module in this package.
export { comparePositions, createWarn, keyText } from "@revtrail/core/internal";
export { batched, type BatchOptions } from "./batched.js";
export { withDeadline } from "./deadline.js";
export { driverError } from "./driver-error.js";
export { maskPasswords } from "./mask-passwords.js";
export { once } from "./once.js";
export {
  checkIdentifier,
  checkOptions,
  connectionSettings,
  type CommonOptions,
  type ConnectionSettings,
} from "./options.js";
export { paged, type PageRequest, type ScanPage } from "./paged.js";
export { followsNewest, guardAgainstWrappers } from "./parents.js";
export { perTransaction, type PerTransactionOptions } from "./per-transaction.js";
export { isNewestOnly, selectRange } from "./ranges.js";
export { trackResends, type ResendTracker } from "./resends.js";
export { retryWhileLocked } from "./retry.js";
export { searchText } from "./search-text.js";
export { storageError } from "./storage-error.js";
