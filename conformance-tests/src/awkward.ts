import type { Key } from "@revtrail/core";
import { noise, post } from "./samples.js";

/** Keys that become one when their two parts are joined, or escaped by halves. */
export const JOINED_KEYS: Key[] = [
  ...["", ":", "/", "|", "-", "_", ".", "#", " ", "\u001f", '","'].flatMap((separator) => [
    { type: `a${separator}b`, id: "c" },
    { type: "a", id: `b${separator}c` },
  ]),
  { type: "a%3Ab", id: "c" },
  { type: "a\\", id: "b:c" },
  { type: "c", id: "ab" },
  { type: "ab", id: "ab" },
];

/** Names that a collation, a file system or a cast would take for one another. */
export const LOOKALIKES = [
  ...["a", "A", "a ", " a", "a\n", " "],
  ...["e", "\u00e9", "e\u0301", "ss", "\u00df", "\u{1f600}", "\u{1f601}"],
  ...["1", "01", "1.0", "10", "507f1f77bcf86cd799439011", "507F1F77BCF86CD799439011"],
];

/** Names that mean something in a pattern, a path, a query or an object, and what they would match. */
export const SYNTAX = [
  ...["ab", "a*", "a%", "a_", "a?", "a.", "a[b]", "*", "{a}", "{}", "a:1"],
  ...[".", "..", "a/b", "a\\b", "it's", '"', "$id", "null", "NULL", "__proto__", "constructor"],
];

/** Each name once as an id and once as a type. */
export const keysFrom = (names: string[]): Key[] =>
  names.flatMap((name) => [post(name), { type: name, id: "id" }]);

/** 512 bytes each, that do not compress and differ only at the very end. */
export const longNames = (seed: string): string[] => [
  `${noise(511, seed)}a`,
  `${noise(511, seed)}b`,
  `${"\u{1f600}".repeat(127)}\u{1f601}`,
];

/** Field names that mean something to a database, a driver or JavaScript. */
export const ODD_FIELDS = [
  ...["a.b", "$set", "$ref", "$id", "_id", "_bsontype", "", "a/b", "~0", "0", "a,b", "{a}"],
  ...['a"b', "it's", "a\\b", "NULL", " ", "\u{1f600}", "__proto__", "constructor", "toJSON"],
];

/** An object that has each of them as its own property. */
export const oddObject = (): Record<string, string> =>
  Object.fromEntries(ODD_FIELDS.map((name) => [name, `value of ${name}`]));
