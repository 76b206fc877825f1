import { RevtrailError } from "@revtrail/core";
import type { Rule } from "./rule.js";
import { closeRules } from "./rules/close.js";
import { guaranteeRules } from "./rules/guarantees.js";
import { historyRules } from "./rules/history.js";
import { keyRules } from "./rules/keys.js";
import { listTypesRules } from "./rules/list-types.js";
import { parentRules } from "./rules/parents.js";
import { readRules } from "./rules/read.js";
import { removeRules } from "./rules/remove.js";
import { replaceTrailRules } from "./rules/replace-trail.js";
import { rewriteRules } from "./rules/rewrite.js";
import { metaHintRules, scanHintRules } from "./rules/scan-hints.js";
import { scanRules } from "./rules/scan.js";
import { storeRules } from "./rules/store.js";
import { transactionRules } from "./rules/transaction.js";
import { valueRules } from "./rules/values.js";
import { GUARANTEES, type Guarantee, type Subject } from "./subject.js";

/** The simplest rules come first, so the first failure is the best one to start debugging from. */
const ALL_RULES: Rule[] = [
  ...storeRules,
  ...readRules,
  ...keyRules,
  ...valueRules,
  ...historyRules,
  ...removeRules,
  ...scanRules,
  ...scanHintRules,
  ...metaHintRules,
  ...listTypesRules,
  ...rewriteRules,
  ...replaceTrailRules,
  ...transactionRules,
  ...guaranteeRules,
  ...parentRules,
  ...closeRules,
];

/** The rules for every storage, and those of the guarantees that the subject lists. */
export function suiteFor({ guarantees = [] }: Pick<Subject, "guarantees">): Rule[] {
  // A misspelt name must not leave its tests out in silence.
  const isValid =
    Array.isArray(guarantees) && guarantees.every((name: Guarantee) => GUARANTEES.includes(name));
  if (!isValid) {
    const message = `\`guarantees\` must be a list of these names: ${GUARANTEES.join(", ")}.`;
    throw new RevtrailError("INVALID_CONFIG", message);
  }
  return ALL_RULES.filter(({ guarantee }) => !guarantee || guarantees.includes(guarantee));
}
