import { firstDifference } from "./first-difference.js";
import { showPair } from "./show.js";

/** What the suite throws when an answer is wrong, as opposed to what a storage throws. */
export class Violation extends Error {
  override name = "Violation";
}

/** Fails unless the two are deeply equal. `what` names the call or the quantity in question. */
export function expectSame(what: string, actual: unknown, expected: unknown): void {
  const difference = firstDifference(actual, expected);
  if (!difference) return;
  const shown = showPair(difference.actual, difference.expected);
  const place = difference.path && `, at ${difference.path}`;
  throw new Violation(
    `${what}${place}\n  expected: ${shown.expected}\n  actual:   ${shown.actual}`,
  );
}
