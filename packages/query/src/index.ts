export { find, findEach, type Found, type Page } from "./find.js";
export type { Query } from "./query.js";
export { resolve } from "./resolve.js";
