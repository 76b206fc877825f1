import type { History, ProgressOptions, Revision } from "@revtrail/core";
import {
  checkOptions,
  checkProgressOptions,
  contextOf,
  PROGRESS_OPTIONS,
} from "@revtrail/core/internal";
import { parseQuery } from "./conditions.js";
import { cursorOf } from "./cursor.js";
import type { Match } from "./match.js";
import type { Query } from "./query.js";
import { CHUNK_SIZE, search } from "./search.js";

/** A revision of any of these types. Testing its `type` tells TypeScript which one it is. */
export type Found<Types, Type extends keyof Types = keyof Types> = Type extends unknown
  ? Revision<Types[Type]> & { type: Type }
  : never;

/** One page of the results of `find`. */
export interface Page<Item> {
  /** Newest first, unless the query has another `order`. */
  revisions: Item[];
  /** Pass this as `cursor` to get the next page. Missing on the last page. */
  next?: string;
}

const DEFAULT_PAGE_SIZE = 100;

/**
 * Returns one page of the revisions that match a query, newest first, across all records.
 * `onProgress` counts the revisions that were examined.
 *
 * @example
 * ```ts
 * import { createHistory, find } from "revtrail";
 *
 * const history = createHistory({ storage: "memory:" });
 * await history.store({ id: 1, status: "draft" }, { type: "Post", actor: "user:7" });
 * await history.store({ id: 1, status: "live" }, { type: "Post", actor: "user:12" });
 *
 * // Who published a post?
 * const { revisions } = await find(history, { type: "Post", changedTo: { status: "live" } });
 * console.log(revisions.map(({ actor }) => actor)); // → [ "user:12" ]
 * ```
 */
export async function find<Types, Type extends keyof Types & string>(
  history: History<Types, unknown>,
  query: Query<Type> = {},
  options: ProgressOptions = {},
): Promise<Page<Found<Types, Type>>> {
  const prepared = prepareSearch<Found<Types, Type>>("find", history, query, options);
  const { limit = DEFAULT_PAGE_SIZE, matches, toRevision, track } = prepared;

  async function readPage() {
    const page: Match[] = [];
    // One match more than the page holds tells whether there is a next page.
    for await (const match of matches(limit + 1)) {
      if (page.length === limit)
        return { revisions: page.map(toRevision), next: cursorOf(page.at(-1)!.stored) };
      page.push(match);
    }
    return { revisions: page.map(toRevision) };
  }
  return track(readPage());
}

/**
 * Like `find`, but yields all the revisions that match. It reads them as they are needed, so any
 * number of them fits in memory.
 *
 * @example
 * ```ts
 * import { createHistory, findEach } from "revtrail";
 *
 * const history = createHistory({ storage: "memory:" });
 * await history.store({ id: 1, title: "Hello" }, { type: "Post", actor: "user:7" });
 *
 * for await (const { event, type, id } of findEach(history, { actor: "user:7" })) {
 *   console.log(event, type, id); // → create Post 1
 * }
 * ```
 */
export function findEach<Types, Type extends keyof Types & string>(
  history: History<Types, unknown>,
  query: Query<Type> = {},
  options: ProgressOptions = {},
): AsyncIterable<Found<Types, Type>> {
  const prepared = prepareSearch<Found<Types, Type>>("findEach", history, query, options);
  const { limit = Infinity, matches, toRevision } = prepared;
  return {
    async *[Symbol.asyncIterator]() {
      let count = 0;
      for await (const match of matches(Math.min(limit, CHUNK_SIZE))) {
        yield toRevision(match);
        if (++count === limit) return;
      }
    },
  };
}

/** Checks the arguments and binds the storage at the time of the call, before anything is read. */
function prepareSearch<Item>(
  call: string,
  history: object,
  query: Query,
  options: ProgressOptions,
) {
  const context = contextOf(history);
  const { config, reader } = context;
  const conditions = parseQuery(call, { codecs: config.codecs, describe: config.describe }, query);
  checkOptions(options, PROGRESS_OPTIONS, call);
  checkProgressOptions(options);
  const storage = context.bindStorage();
  return {
    limit: conditions.limit,
    track: <Result>(call: Promise<Result>) => context.track(storage, call),
    matches: (expected: number) => search(call, storage, conditions, expected, options),
    toRevision: ({ stored, parent }: Match) =>
      (conditions.changes
        ? reader.revisionWithChanges(stored, parent)
        : reader.revision(stored)) as Item,
  };
}
