import type { Shape } from "../data/generate.js";

/** Where the generated history is stored, once, for all the checks that read it. */
export const SOURCE = "source";
export const SHAPE: Shape = { seed: 1, active: 1000 };

/** Runs one check and prints its outcome. `work` throws to fail, or gives what it saw. */
export type Check = (name: string, work: () => Promise<string>) => Promise<void>;
