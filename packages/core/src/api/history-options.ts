import type { Codec } from "@revtrail/values";
import type { Storage } from "../storage.js";
import type { AnyObject } from "./call-options.js";
import type { Data, Revision } from "./revision.js";

/** A top-level name, or a JSON Pointer in which `*` matches any key and `**` any number of keys. */
type Field<T> = (T extends unknown ? keyof T & string : never) | `/${string}`;
/** A secret can also be named with dots, as in `auth.password`. */
type SecretField<T> = Field<T> | `${string}.${string}`;

/**
 * The rules for one type of record. A field is named by its top-level name, or by a JSON Pointer
 * in which `*` matches any key or index, and `**` any number of them.
 *
 * `omit` and `redact` also apply to every instance of a class with this name, or of a subclass,
 * wherever it is in a record.
 *
 * @example
 * ```ts
 * import { createHistory } from "revtrail";
 *
 * const history = createHistory({
 *   storage: "memory:",
 *   types: { User: { omit: ["password"], ignore: ["visits"] } },
 * });
 * const user = { id: 1, password: "s3cret", visits: 1 };
 * const { revision } = await history.store(user, { type: "User" });
 * console.log(revision.data); // → { id: 1, visits: 1 }
 *
 * const { changed } = await history.store({ ...user, visits: 2 }, { type: "User" });
 * console.log(changed); // → false
 * ```
 */
export interface TypeOptions<T = Data> {
  /** Returns the id of a record of this type. It takes the place of the history's `id`. */
  id?: ((record: T) => unknown) | undefined;
  /**
   * Returns meta for each revision of this type, such as the id of the order that a line belongs to.
   * It gets the data as stored, before `revive`. A call's own meta wins.
   */
  meta?: ((record: T) => AnyObject | undefined) | undefined;
  /** These fields are stored, but a change to them alone makes no revision. */
  ignore?: readonly Field<T>[] | undefined;
  /** Only a change to these fields makes a revision. The other fields are still stored. */
  only?: readonly Field<T>[] | undefined;
  /** These fields are never stored or hashed. */
  omit?: readonly SecretField<T>[] | undefined;
  /** The history shows that these fields changed, but not their values. Needs `secret`. */
  redact?: readonly SecretField<T>[] | undefined;
  /** Runs on each read, to rebuild a class instance or to upgrade an old shape. */
  revive?: ((data: T, revision: Revision<unknown>) => T) | undefined;
}

/** The options of `createHistory`. `Types` maps each type's name to its record. */
export interface HistoryOptions<Types = Record<string, Data>, Options = unknown> {
  /** Where the revisions are kept. */
  storage: Storage<Options>;
  /** Returns a record's type. If it returns `undefined`, the record's class name is used. */
  type?: ((record: Types[keyof Types]) => unknown) | undefined;
  /** Returns a record's id. If it returns `undefined`, the record's `id` or `_id` is used. */
  id?: ((record: Types[keyof Types]) => unknown) | undefined;
  /** The rules for each type, by its name: which fields to ignore or hide, and more. `"*"` is all types. */
  types?:
    | ({ [Type in keyof Types]?: TypeOptions<Types[Type]> | undefined } & {
        "*"?: TypeOptions<Types[keyof Types]> | undefined;
      })
    | undefined;
  /** How to store value types of your own, such as decimals. */
  codecs?: readonly Codec[] | undefined;
  /**
   * For tools that read a history without the app's code. A value whose codec is not in `codecs`
   * is then no error, but an opaque object that `store` and `encodeValue` write back unchanged.
   */
  keepUnknownCodecs?: boolean | undefined;
  /** Refuse a write that lacks any of these. */
  required?: readonly ("actor" | "origin" | "meta")[] | undefined;
  /** A long random text: the key for the hashes that `redact` stores. */
  secret?: string | undefined;
  /** The clock, for tests. Returns a Date or epoch milliseconds. */
  now?: (() => Date | number) | undefined;
}
