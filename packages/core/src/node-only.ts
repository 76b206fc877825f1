// What a browser has no use for: it has no AsyncLocalStorage, process warnings or database drivers.
// A browser bundle gets node-only.browser.ts in its place: see `browser` in package.json.
export { maskDeeply } from "./access/passwords.js";
export { ambientScope, runInScope } from "./scope/ambient.js";
export { runTransaction } from "./scope/transaction.js";
export { createWarnings } from "./warnings.js";
