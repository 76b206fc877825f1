export { blame, type BlameOptions } from "./blame.js";
export { find, findEach, type Found, type Page } from "./find.js";
export { listTypes } from "./list-types.js";
export type { Query } from "./query.js";
export { resolve } from "./resolve.js";
export type { UndoConflict, UndoOptions, UndoResult } from "./undo/api.js";
export { undo } from "./undo/undo.js";
