import { classOf } from "../json.js";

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

/** The names of an instance's class, and of the classes that it extends. */
export function classNamesOf(instance: object): string[] {
  const name = classOf(instance);
  if (name === undefined) return [];
  const prototype = Object.getPrototypeOf(instance) as object | null;
  return prototype ? [name, ...classNamesOf(prototype)] : [name];
}
