// What a browser has no use for: it has no AsyncLocalStorage, process warnings, ORMs or database
// servers. A browser bundle gets node-only.browser.ts in its place: see `browser` in package.json.
export { keepDigests } from "@revtrail/values";
export { maskDeeply } from "./access/passwords.js";
export { ambientScope, runInScope } from "./scope/ambient.js";
export { bindToTransaction, runTransaction, waitToClose } from "./scope/transaction.js";
export { checkRevert, createWarnings } from "./warnings.js";
export { firstDraft, forgetParent, storeNext } from "./write/guess.js";
export { changedByFingerprints, hashContent } from "./write/fingerprints.js";
