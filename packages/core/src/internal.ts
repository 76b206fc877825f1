// For revtrail's own packages, which are released together with core. Not public, and not stable.
export * from "./checks.js";
export { checkStorage, HISTORY_OPTIONS } from "./config.js";
export type { Connection } from "./connection.js";
export { encode } from "./encode.js";
export { messageOf, nameOf } from "./errors.js";
export { sessionOf } from "./history.js";
export { idText, typeText } from "./identify.js";
export { CID, CID_START, contentIdOf, revisionIdOf, SHORT_ID_LENGTH } from "./ids.js";
export { equal, isObject, isPlain, type Json, type JsonObject } from "./json.js";
export { isIndex, parseField, type Path } from "./paths.js";
export type { Session } from "./session.js";
export { DELTA_START, EVENTS, malformedField, parseStored, refuseDelta } from "./stored.js";
export { inChunks, walk } from "./streams.js";
export { childOf, escapeKey, isAwkward } from "./tags.js";
export type { Data } from "./types.js";
export { comparePositions, keyText } from "./keys.js";
export { isOutage } from "./outage.js";
export { maskPasswords } from "./passwords.js";
