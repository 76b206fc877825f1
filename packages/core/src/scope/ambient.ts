import type { HistoryContext } from "./context.js";
import { bindIfLazy } from "./lazy.js";
import { mergeScopes, needsNode, type Scope } from "./scope.js";

// The ambient scope is the one that follows a call through its awaits. One AsyncLocalStorage holds
// it for all histories, because each one in use slows down every promise of the process. A history
// always uses the one of the build that made it, so it has a single scope even in an app that loads
// both the ES and the CommonJS build.
const hooks = globalThis.process?.getBuiltinModule?.("node:async_hooks");
const scopesByOwner = hooks && new hooks.AsyncLocalStorage<Map<object, Scope>>();

/** `owner` is any object that stands for one history and its views. */
export function ambientScope(owner: object): Scope {
  return scopesByOwner?.getStore()?.get(owner) ?? {};
}

/** Runs `work` with `scope` merged into the ambient one. `call` names the caller in an error. */
export function runInScope<Result>(
  call: string,
  context: HistoryContext,
  scope: Scope,
  work: () => Result,
): Result {
  if (!scopesByOwner) throw needsNode(call);
  context.config.warnings?.noteOptions(context, scope);
  const owner = context.shared;
  const scopes = new Map(scopesByOwner.getStore());
  scopes.set(owner, mergeScopes(ambientScope(owner), scope));
  return bindIfLazy(scopesByOwner.run(scopes, work), (later) => scopesByOwner.run(scopes, later));
}
