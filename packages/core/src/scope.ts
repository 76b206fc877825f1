import { invalid } from "./checks.js";
import { RevtrailError } from "./errors.js";
import { isPlain } from "./json.js";
import type { Storage } from "./storage.js";
import type { Transaction } from "./transaction.js";
import type { Attribution } from "./types.js";

/** What a call inherits from `run`, `using` and `transaction`. */
export interface Scope extends Attribution {
  storage?: Storage;
  storageOptions?: unknown;
  /** Innermost first. */
  transactions?: readonly Transaction[];
}

export function merge(outer: Scope, inner: Scope): Scope {
  if (inner.meta !== undefined && !isPlain(inner.meta)) throw invalid("meta", "a plain object");
  return {
    actor: inner.actor === undefined ? outer.actor : inner.actor,
    origin: inner.origin === undefined ? outer.origin : inner.origin,
    meta: inner.meta ? { ...outer.meta, ...inner.meta } : outer.meta,
    storage: inner.storage ?? outer.storage,
    storageOptions: inner.storageOptions ?? outer.storageOptions,
    transactions: inner.transactions ?? outer.transactions,
  };
}

// One for all histories: each AsyncLocalStorage in use slows every promise of the process.
// Browsers have none.
const hooks = globalThis.process?.getBuiltinModule?.("node:async_hooks");
const ambient = hooks && new hooks.AsyncLocalStorage<Map<object, Scope>>();

export function ambientScope(owner: object): Scope {
  return ambient?.getStore()?.get(owner) ?? {};
}

export function withScope<Result>(
  call: string,
  owner: object,
  scope: Scope,
  work: () => Result,
): Result {
  if (!ambient)
    throw new RevtrailError(
      "UNSUPPORTED",
      `\`${call}\` needs Node's AsyncLocalStorage. Call \`using\` instead.`,
    );
  return ambient.run(
    new Map(ambient.getStore()).set(owner, merge(ambientScope(owner), scope)),
    work,
  );
}
