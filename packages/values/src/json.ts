/** A value that JSON can hold. */
export type Json = null | boolean | number | string | Json[] | JsonObject;
export interface JsonObject {
  [key: string]: Json;
}

/** Whether this is an object, but not an array. */
export function isObject(value: Json | undefined): value is JsonObject;
export function isObject(value: unknown): value is Record<string, unknown>;
export function isObject(value: unknown): boolean {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The name of an object's class, or `undefined` for a plain object from any realm. */
export function classOf(value: object): string | undefined {
  const prototype = Object.getPrototypeOf(value) as { constructor?: { name: string } } | null;
  if (prototype === Object.prototype || !prototype) return undefined;
  const name = prototype.constructor?.name;
  if (name !== "Object" && name !== undefined) return name;
  // Built-in iterators have no constructor of their own, only a string tag.
  return Reflect.get(value, Symbol.toStringTag) as string | undefined;
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  return isObject(value) && classOf(value) === undefined;
}

/** Reads a key without ever reaching a prototype. */
export function getOwn<Value>(object: Record<string, Value>, key: string): Value | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}

/** Writes a key without ever reaching a prototype. */
export function setOwn<Value>(object: Record<string, Value>, key: string, value: Value): void {
  if (key === "__proto__") {
    const descriptor = { value, writable: true, enumerable: true, configurable: true };
    Object.defineProperty(object, key, descriptor);
  } else {
    object[key] = value;
  }
}

/** The keys of `first`, then those that only `second` has. */
export function keysOfBoth(first: object, second: object): string[] {
  return Object.keys(first).concat(Object.keys(second).filter((key) => !Object.hasOwn(first, key)));
}

/** Deep equality. The order of an object's keys does not matter. */
export function isEqual(a: Json | undefined, b: Json | undefined): boolean {
  if (a === b) return true;
  if (Array.isArray(a)) {
    return Array.isArray(b) && a.length === b.length && a.every((item, i) => isEqual(item, b[i]));
  }
  if (!isObject(a) || !isObject(b)) return false;
  const keysOfA = Object.keys(a);
  const keysOfB = Object.keys(b);
  if (keysOfA.length !== keysOfB.length) return false;
  for (let i = 0; i < keysOfA.length; i++) {
    const key = keysOfA[i]!;
    // The keys are mostly in the same order, which saves the look-up.
    const bothHaveKey = key === keysOfB[i] || Object.hasOwn(b, key);
    if (!bothHaveKey || !isEqual(a[key], b[key])) return false;
  }
  return true;
}
