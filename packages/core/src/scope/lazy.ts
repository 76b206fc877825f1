type RunInScope = <Result>(work: () => Result) => Result;
type Method = (...args: unknown[]) => unknown;

/**
 * Keeps a lazy result inside the scope that made it. An ORM's query starts only when it is awaited,
 * and an async generator when it is iterated, which is after the scope's callback has returned.
 *
 * Such a result is wrapped, so that its methods run in the scope. It stays lazy, and the caller
 * can go on building the query. Any other result is returned as it is.
 */
export function bindIfLazy<Result>(result: Result, runInScope: RunInScope): Result {
  const { then, [Symbol.toStringTag]: kind } = Object(result) as Record<PropertyKey, unknown>;
  const isLazyQuery = typeof then === "function" && !isOrdinaryPromise(result);
  if (!isLazyQuery && kind !== "AsyncGenerator") return result;

  // The Proxy's own target is empty, because a Proxy may not change what a frozen target holds.
  const lazy = result as Record<PropertyKey, unknown>;
  return new Proxy(Object.create(lazy) as object, {
    get(_, name) {
      const member = lazy[name];
      if (typeof member !== "function" || name === "constructor") return member;
      if (name === "then" || name === "catch" || name === "finally") {
        // Only the query runs in the scope. The caller's callbacks stay in the caller's.
        const start = () =>
          new Promise((resolve, reject) => (then as Method).call(lazy, resolve, reject));
        return (...callbacks: [undefined]) => runInScope(start)[name as "then"](...callbacks);
      }
      const call = (args: unknown[]) => runInScope(() => (member as Method).apply(lazy, args));
      return new Proxy(member, { apply: (_, __, args) => bindIfLazy(call(args), runInScope) });
    },
  }) as Result;
}

/** A Promise of any realm, but not a subclass, which may be lazy. */
function isOrdinaryPromise(value: unknown): boolean {
  return (
    (value as object).constructor?.name === "Promise" && !Object.hasOwn(value as object, "then")
  );
}
