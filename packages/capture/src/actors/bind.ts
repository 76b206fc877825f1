import { AsyncResource } from "node:async_hooks";

/**
 * Makes a function run in the current scope, whoever calls it. Any other value is returned as it is.
 * `AsyncResource.bind` does the same, but takes many times as long on Node 20.
 */
export function bindIfCallback<Value>(value: Value): Value {
  if (typeof value !== "function") return value;
  const resource = new AsyncResource("revtrail");
  return function (this: unknown, ...results: unknown[]) {
    return resource.runInAsyncScope(value as (...results: unknown[]) => unknown, this, ...results);
  } as Value;
}
