import { isPlainObject, RevtrailError } from "@revtrail/values";
import type { ScopeOptions } from "../api/call-options.js";
import { invalidArgument } from "../config/checks.js";
import type { Storage } from "../storage.js";
import type { Transaction } from "./transaction.js";

/** What a call inherits from `run`, `using` and `transaction`. */
export interface Scope extends ScopeOptions {
  storage?: Storage | undefined;
  /** The transactions that the call is inside of, innermost first. */
  transactions?: readonly Transaction[] | undefined;
}

export function mergeScopes(outer: Scope, inner: Scope): Scope {
  if (inner.meta !== undefined && !isPlainObject(inner.meta))
    throw invalidArgument("meta", "a plain object");
  return {
    // Not `??`: an inner `null` means "nobody", and must hide the outer value.
    actor: inner.actor === undefined ? outer.actor : inner.actor,
    origin: inner.origin === undefined ? outer.origin : inner.origin,
    meta: inner.meta ? { ...outer.meta, ...inner.meta } : outer.meta,
    storage: inner.storage ?? outer.storage,
    storageOptions: inner.storageOptions ?? outer.storageOptions,
    transactions: inner.transactions ?? outer.transactions,
  };
}

export function needsNode(call: string): RevtrailError {
  const message = `\`${call}\` needs Node's AsyncLocalStorage. Call \`using\` instead.`;
  return new RevtrailError("UNSUPPORTED", message);
}
