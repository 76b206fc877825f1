import { classOf } from "../json.js";

/** In {@link InstanceInfo.fields}: the query did not load this field, so its value is unknown. */
export const NOT_LOADED = Symbol();

/** What a library's class does not show by itself, such as the model of an ORM's document. */
export interface InstanceInfo {
  /** The names of the types that it belongs to, the most specific first. */
  types: string[];
  /**
   * Its fields as they really are: with those that `toJSON` hides, and with nested instances still
   * instances. Privacy rules are applied to the JSON by what is found here under the same keys.
   */
  fields: object;
  /** Called in place of its own `toJSON`. */
  toJSON?: (() => unknown) | undefined;
}

/** Called for class instances. Returns `undefined` for one that it knows nothing about. */
export type DescribeInstance = (instance: object) => InstanceInfo | undefined;

/** The types that a value belongs to, the most specific first: by default its class and base classes. */
export function typesOf(value: object, describe: DescribeInstance | undefined): string[] {
  const name = classOf(value);
  if (name === undefined) return [];
  const prototype = (Object.getPrototypeOf(value) ?? {}) as object;
  return describe?.(value)?.types ?? [name, ...typesOf(prototype, undefined)];
}

export function isInstance(value: object): boolean {
  return !Array.isArray(value) && classOf(value) !== undefined;
}

export type Fields = Record<string, unknown>;

/** An object's children, by the keys or indexes that they have in its JSON. */
export function fieldsOf(value: object, describe: DescribeInstance | undefined): Fields {
  const fields = (isInstance(value) && describe?.(value)?.fields) || value;
  if (fields instanceof Map) return Object.fromEntries(fields) as Fields;
  return (fields instanceof Set ? [...fields] : fields) as Fields;
}
