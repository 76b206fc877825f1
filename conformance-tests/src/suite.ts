import type { Rule } from "./rule.js";
import { closeRules } from "./rules/close.js";
import { historyRules } from "./rules/history.js";
import { keyRules } from "./rules/keys.js";
import { readRules } from "./rules/read.js";
import { removeRules } from "./rules/remove.js";
import { rewriteRules } from "./rules/rewrite.js";
import { scanHintRules } from "./rules/scan-hints.js";
import { scanRules } from "./rules/scan.js";
import { storeRules } from "./rules/store.js";
import { transactionRules } from "./rules/transaction.js";
import { valueRules } from "./rules/values.js";

/** The simplest rules come first, so the first failure is the best one to start debugging from. */
export const suite: Rule[] = [
  ...storeRules,
  ...readRules,
  ...keyRules,
  ...valueRules,
  ...historyRules,
  ...removeRules,
  ...scanRules,
  ...scanHintRules,
  ...rewriteRules,
  ...transactionRules,
  ...closeRules,
];
