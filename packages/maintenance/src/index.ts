export { exportHistory, type ExportOptions } from "./export.js";
export { importHistory, type ImportOptions, type ImportResult } from "./import.js";
export { prune, type PruneOptions } from "./prune.js";
export type { Selection } from "./selection.js";
export { verify, type Problem, type Verdict, type VerifyOptions } from "./verify.js";
