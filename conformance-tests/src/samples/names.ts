import type { Key } from "@revtrail/core";
import { noise, post } from "./revisions.js";

/** Keys that collide if an adapter joins type and id with a separator, or escapes it badly. */
export const COLLIDING_KEYS: Key[] = [
  ...["", ":", "/", "|", "-", "_", ".", "#", " ", "\u001f", '","'].flatMap((separator) => [
    { type: `a${separator}b`, id: "c" },
    { type: "a", id: `b${separator}c` },
  ]),
  { type: "a%3Ab", id: "c" },
  { type: "a\\", id: "b:c" },
  { type: "c", id: "ab" },
  { type: "ab", id: "ab" },
];

/** Different names that a collation, a file system or a type cast may treat as equal. */
export const LOOKALIKE_NAMES = [
  ...["a", "A", "a ", " a", "a\n", " "],
  ...["e", "\u00e9", "e\u0301", "ss", "\u00df", "\u{1f600}", "\u{1f601}"],
  ...["1", "01", "1.0", "10", "507f1f77bcf86cd799439011", "507F1F77BCF86CD799439011"],
];

/** Names that are syntax in a pattern, path, query or object, and names that those would match. */
export const SYNTAX_NAMES = [
  ...["ab", "a*", "a%", "a_", "a?", "a.", "a[b]", "*", "{a}", "{}", "a:1"],
  ...[".", "..", "a/b", "a\\b", "it's", '"', "$id", "null", "NULL", "__proto__", "constructor"],
];

/** Returns two keys for each name: one has it as the id, and one as the type. */
export const keysFrom = (names: string[]): Key[] =>
  names.flatMap((name) => [post(name), { type: name, id: "id" }]);

/** Names of 512 bytes. The first two do not compress, and differ only in their last byte. */
export const longNames = (seed: string): string[] => [
  `${noise(511, seed)}a`,
  `${noise(511, seed)}b`,
  `${"\u{1f600}".repeat(127)}\u{1f601}`,
];

/** Field names with a special meaning to a database, a driver or JavaScript. */
export const ODD_FIELDS = [
  ...["a.b", "$set", "$ref", "$id", "_id", "_bsontype", "", "a/b", "~0", "0", "a,b", "{a}"],
  ...['a"b', "it's", "a\\b", "NULL", " ", "\u{1f600}", "__proto__", "constructor", "toJSON"],
];

/** Returns an object that has each of `ODD_FIELDS` as an own property. */
export const oddObject = (): Record<string, string> =>
  Object.fromEntries(ODD_FIELDS.map((name) => [name, `value of ${name}`]));
