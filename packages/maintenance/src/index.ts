export { checkpoint, type CheckpointOptions } from "./checkpoint/checkpoint.js";
export { exportHistory, type ExportOptions } from "./export.js";
export { importHistory, type ImportOptions, type ImportResult } from "./import.js";
export type { Problem } from "./problems.js";
export { prune, type PruneOptions } from "./prune.js";
export { scrub, type ScrubOptions, type ScrubResult } from "./scrub/scrub.js";
export type { Selection } from "./selection.js";
export { verify, type Verdict, type VerifyOptions } from "./verify.js";
