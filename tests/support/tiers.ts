import { expect, inject } from "vitest";

declare module "vitest" {
  interface ProvidedContext {
    width: "narrow" | "full";
  }
}

/**
 * Chooses how much a `*.wide.test.ts` file checks. Such a file runs twice: `npm test` gets the
 * `narrow` value, and `npm run test:slow` gets the `full` one.
 */
export function byTier(choices: { narrow; full }) {
  if (!expect.getState().testPath.endsWith(".wide.test.ts")) {
    throw new Error("Name this file *.wide.test.ts, or its full form will never run.");
  }
  return choices[inject("width")];
}
