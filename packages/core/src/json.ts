export type Json = null | boolean | number | string | Json[] | JsonObject;
export interface JsonObject {
  [key: string]: Json;
}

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
  // Built-in iterators have no constructor of their own, only a tag.
  return name === "Object" || name === undefined
    ? (Reflect.get(value, Symbol.toStringTag) as string | undefined)
    : name;
}

export function isPlain(value: unknown): value is Record<string, unknown> {
  return isObject(value) && classOf(value) === undefined;
}

/** Reads a key without ever reaching a prototype. */
export function own<Value>(object: Record<string, Value>, key: string): Value | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}

/** Writes a key without ever reaching a prototype. */
export function put<Value>(object: Record<string, Value>, key: string, value: Value): void {
  if (key !== "__proto__") object[key] = value;
  else
    Object.defineProperty(object, key, {
      value,
      writable: true,
      enumerable: true,
      configurable: true,
    });
}

/** The keys of `first`, then those that only `second` has. */
export function keysOfBoth(first: object, second: object): string[] {
  return Object.keys(first).concat(Object.keys(second).filter((key) => !Object.hasOwn(first, key)));
}

/** Deep equality, whatever the order of keys. */
export function equal(a: Json | undefined, b: Json | undefined): boolean {
  if (a === b) return true;
  if (Array.isArray(a)) {
    return Array.isArray(b) && a.length === b.length && a.every((item, i) => equal(item, b[i]));
  }
  if (!isObject(a) || !isObject(b)) return false;
  const [keys, others] = [Object.keys(a), Object.keys(b)];
  if (keys.length !== others.length) return false;
  for (let i = 0; i < keys.length; i++) {
    const key = keys[i]!;
    if (!(key === others[i] || Object.hasOwn(b, key)) || !equal(a[key], b[key])) return false;
  }
  return true;
}
