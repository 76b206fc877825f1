import type { Storage } from "./storage.js";

/** A record whose type was not declared to `createHistory`. */
export type Data = Record<string, unknown>;

/** `7`, `7n` and `"7"` are the same id. An array is a composite id; an ObjectId is its hex text. */
export type Id = string | number | bigint | { toHexString(): string } | readonly Id[];

export interface Revision<T = Data> {
  type: string;
  id: string;
  /** 1, 2, 3 … within the record: the only order there is. */
  number: number;
  event: "create" | "update" | "delete" | "revert";
  /** The whole record after the change. */
  data: T;
  /** The top-level fields that differ from the parent's. */
  fields: string[];
  /** Never earlier than the parent's. */
  at: Date;
  actor: string | null;
  origin: string | null;
  meta: Record<string, unknown>;
  /** Names the data alone. */
  contentId: string;
  /** Names this revision and, through `parent`, all before it. */
  cid: string;
  parent: string | null;
  /** The diff from the parent, when asked for with `changes: true` and the parent is not pruned. */
  changes?: Change[];
}

/** A JSON Patch operation that also carries the old value. */
export interface Change {
  op: "add" | "remove" | "replace";
  path: string;
  value?: unknown;
  old?: unknown;
}

/** An RFC 6902 operation. A {@link Change} is one too. */
export interface PatchOperation {
  op: "add" | "remove" | "replace" | "move" | "copy" | "test";
  path: string;
  value?: unknown;
  from?: string;
}

/** Stores a value type of the app's, such as a decimal, and brings it back as itself. */
export interface Codec<Value = unknown, Stored = unknown> {
  /** Stored with each value, so it must never change. */
  name: string;
  /** Asked of every object in a record. */
  test(value: object): boolean;
  encode(value: Value): Stored;
  decode(stored: Stored): Value;
}

/** A top-level name, or a JSON Pointer in which `*` matches any key. */
type Field<T> = (T extends unknown ? keyof T & string : never) | `/${string}`;

export interface TypeOptions<T = Data> {
  id?: (record: T) => unknown;
  /** Stored, but never the cause of a revision. */
  ignore?: readonly Field<T>[];
  /** The only fields that cause a revision. */
  only?: readonly Field<T>[];
  /** Never stored or hashed. */
  omit?: readonly Field<T>[];
  /** A change shows, the value does not. Needs the `secret` option. */
  redact?: readonly Field<T>[];
  /** Runs on each read, to rebuild a class or upgrade an old shape. */
  revive?: (data: T, revision: Revision<unknown>) => T;
}

export interface HistoryOptions<Types = Record<string, Data>, Options = unknown> {
  storage: Storage<Options>;
  /** Gives a record's type. Where it gives `undefined`, the class name is used. */
  type?: (record: Types[keyof Types]) => unknown;
  /** Gives a record's id. Where it gives `undefined`, `id` or else `_id` is used. */
  id?: (record: Types[keyof Types]) => unknown;
  types?: { [Type in keyof Types]?: TypeOptions<Types[Type]> };
  codecs?: readonly Codec[];
  /** A write without these is refused. */
  required?: readonly ("actor" | "origin" | "meta")[];
  /** The key for `redact`. */
  secret?: string;
  now?: () => Date | number;
}

/** Who made a change, and from where. */
export interface Attribution {
  actor?: string | null;
  origin?: string | null;
  meta?: Record<string, unknown>;
}

export interface WriteOptions extends Attribution {
  /** When the change happened. Refused if earlier than the newest revision. */
  at?: Date;
  /** Fail with `CONFLICT` unless this is the newest number; 0 for a new record. */
  expect?: number;
  /** Append even if nothing changed. */
  force?: boolean;
}

export interface KeyOptions<T, Type = string> {
  type?: Type | ((record: T) => Type);
  id?: Id | ((record: T) => unknown);
}

export interface StoreResult<T = Data> {
  /** The new revision, or the newest one if nothing changed. */
  revision: Revision<T>;
  changed: boolean;
}

export interface ListOptions {
  /** Only numbers below this one. */
  before?: number;
  /** Only numbers above this one. */
  after?: number;
  limit?: number;
  /** Newest first by default. */
  order?: "newest" | "oldest";
  /** Attach to each revision its diff from its parent. */
  changes?: boolean;
}
