/// <reference lib="esnext.disposable" preserve="true" />
import type { Storage } from "../storage.js";
import type {
  AnyObject,
  Id,
  KeyOptions,
  ScopeOptions,
  StoreManyOptions,
  StoreOptions,
} from "./call-options.js";
import type { StoreResult } from "./revision.js";
import type { Trail } from "./trail.js";

type TypeName<Types> = keyof Types & string;
/** The declared record of a type, or any object if no types were declared. */
type RecordOf<Types, Type extends keyof Types> = string extends keyof Types ? object : Types[Type];

/**
 * The revisions of many records, in one storage. `createHistory` makes one.
 *
 * @typeParam Types Maps each type's name to its record, such as `{ Post: Post }`. Every history
 * can be passed as a plain `History`, whose records are then untyped.
 * @typeParam Handles What `transaction` passes to its callback.
 */
export interface History<Types = AnyObject, Handles = unknown> {
  /**
   * Appends a revision of the record, unless it is unchanged. The record is copied at once, so
   * changing it afterwards is safe.
   *
   * @example
   * ```ts
   * import { createHistory } from "revtrail";
   *
   * const history = createHistory({ storage: "memory:" });
   * const post = { id: 1, title: "Hello" };
   * const first = await history.store(post, { type: "Post", actor: "user:7" });
   * console.log(first.changed, first.revision.number); // → true 1
   *
   * const again = await history.store(post, { type: "Post" });
   * console.log(again.changed, again.revision.number); // → false 1
   * ```
   */
  store<Type extends TypeName<Types>, T extends RecordOf<Types, Type>>(
    record: T,
    options?: StoreOptions<T, Type>,
  ): Promise<StoreResult<T>>;

  /**
   * Like `store` for each record, in order. It checks every record before it writes any. It is
   * atomic only inside a transaction: after a failure, some records may have been stored.
   *
   * @example
   * ```ts
   * import { createHistory } from "revtrail";
   *
   * const history = createHistory({ storage: "memory:" });
   * const posts = [
   *   { id: 1, author: "user:7" },
   *   { id: 2, author: "user:12" },
   * ];
   * const results = await history.storeMany(posts, {
   *   type: "Post",
   *   each: (post) => ({ actor: post.author }),
   * });
   * console.log(results.map(({ revision }) => revision.actor)); // → [ "user:7", "user:12" ]
   * ```
   */
  storeMany<Type extends TypeName<Types>, T extends RecordOf<Types, Type>>(
    records: Iterable<T>,
    options?: StoreManyOptions<T, Type>,
  ): Promise<StoreResult<T>[]>;

  /** Returns the trail of the record with this type and id. It reads nothing yet. */
  of<Type extends TypeName<Types>>(type: Type, id: Id): Trail<Types[Type]>;
  /** Returns this record's trail. Its type and id are found as `store` finds them. */
  of<Type extends TypeName<Types>, T extends RecordOf<Types, Type>>(
    record: T,
    options?: KeyOptions<T, Type>,
  ): Trail<T>;

  /**
   * Runs `work`, and sets these values for every call that it makes, also after an `await`.
   * Nested scopes are merged, and a call's own options win. If `work` returns a lazy query, as
   * most ORMs do, that query runs in the scope too.
   *
   * @example
   * ```ts
   * import { createHistory } from "revtrail";
   *
   * const history = createHistory({ storage: "memory:" });
   * const savePost = () => history.store({ id: 1, title: "Hello" }, { type: "Post" });
   *
   * const { revision } = await history.run({ actor: "user:7" }, savePost);
   * console.log(revision.actor); // → user:7
   * ```
   */
  run<Result>(scope: ScopeOptions, work: () => Result): Result;

  /**
   * Returns a view: the same history, with these values set for every call. They win over those of
   * `run`. A `storage` given here stays yours to close.
   */
  using(scope: ScopeOptions & { storage?: Storage | undefined }): History<Types, Handles>;

  /**
   * Runs `work` in a database transaction, so that the app's writes and their revisions commit or
   * roll back together. Calls on this history join it automatically. To roll back, throw.
   *
   * @example
   * ```ts
   * import { createHistory } from "revtrail";
   *
   * const history = createHistory({ storage: "postgres://localhost/app" });
   * await history.transaction(async ({ client }) => {
   *   await client.query("CREATE TABLE posts (id int, title text)");
   *   const { rows } = await client.query("INSERT INTO posts VALUES (1, 'Hello') RETURNING *");
   *   await history.storeMany(rows, { type: "Post" });
   * });
   * console.log((await history.of("Post", 1).current())?.data); // → { id: 1, title: "Hello" }
   * await history.close();
   * ```
   */
  transaction<Result, Given = Handles>(
    work: (handles: Given) => Result | Promise<Result>,
  ): Promise<Result>;

  /** Waits for pending writes, then closes the storage. A view only waits for its own writes. */
  close(): Promise<void>;
  /** The same as `close`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void>;
}
