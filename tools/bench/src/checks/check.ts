import type { Shape } from "../data/generate.js";

/** The namespace of the generated history. It is stored once, for all the checks that read it. */
export const SOURCE = "source";
export const SHAPE: Shape = { seed: 1, active: 1000 };

/** Runs one check and prints its outcome. `work` throws to fail, or returns a summary. */
export type Check = (name: string, work: () => Promise<string>) => Promise<void>;
