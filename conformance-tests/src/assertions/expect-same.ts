import { firstDifference } from "./first-difference.js";
import { showPair } from "./show.js";

/** The suite throws this for a wrong result. Any other error came from the storage itself. */
export class Violation extends Error {
  override name = "Violation";
}

/** Throws unless the two values are deeply equal. `what` names the call or value being checked. */
export function expectSame(what: string, actual: unknown, expected: unknown): void {
  const difference = firstDifference(actual, expected);
  if (!difference) return;
  const shown = showPair(difference.actual, difference.expected);
  const place = difference.path && `, at ${difference.path}`;
  throw new Violation(
    `${what}${place}\n  expected: ${shown.expected}\n  actual:   ${shown.actual}`,
  );
}
