import { isPlainObject, RevtrailError } from "@revtrail/values";
import type { ScopeOptions } from "../api/call-options.js";
import { invalidArgument } from "../config/checks.js";
import type { Storage } from "../storage.js";
import { bindIfLazy } from "./lazy.js";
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

// The ambient scope is the one that follows a call through its awaits. One AsyncLocalStorage holds
// it for all histories, because each one in use slows down every promise of the process. Browsers
// have none. A history always uses the one of the build that made it, so it has a single scope
// even in an app that loads both the ES and the CommonJS build.
const hooks = globalThis.process?.getBuiltinModule?.("node:async_hooks");
const scopesByOwner = hooks && new hooks.AsyncLocalStorage<Map<object, Scope>>();

/** `owner` is any object that stands for one history and its views. */
export function ambientScope(owner: object): Scope {
  return scopesByOwner?.getStore()?.get(owner) ?? {};
}

/** Runs `work` with `scope` merged into the ambient one. `call` names the caller in an error. */
export function runInScope<Result>(
  call: string,
  owner: object,
  scope: Scope,
  work: () => Result,
): Result {
  if (!scopesByOwner) {
    const message = `\`${call}\` needs Node's AsyncLocalStorage. Call \`using\` instead.`;
    throw new RevtrailError("UNSUPPORTED", message);
  }
  const scopes = new Map(scopesByOwner.getStore());
  scopes.set(owner, mergeScopes(ambientScope(owner), scope));
  return bindIfLazy(scopesByOwner.run(scopes, work), (later) => scopesByOwner.run(scopes, later));
}
