import { RevtrailError, type History, type Id, type Key, type Revision } from "@revtrail/core";
import {
  about,
  checkCount,
  checkOptions,
  contextOf,
  idText,
  nameOf,
  parseStored,
  typeText,
  walkTrail,
  type BoundStorage,
  type HistoryContext,
} from "@revtrail/core/internal";
import { setOwn, unescapeKey } from "@revtrail/values";

/** Which revision `blame` explains. */
export interface BlameOptions<Type = string> {
  /** The record's type. */
  type: Type;
  /** The record's id. */
  id: Id;
  /** The newest by default. */
  number?: number | undefined;
}

/**
 * For each top-level field of a revision, returns the revision that last changed it. A field is left
 * out if that one has been pruned.
 *
 * @example
 * ```ts
 * import { blame, createHistory } from "revtrail";
 *
 * const history = createHistory({ storage: "memory:" });
 * await history.store({ id: 1, title: "Hello", price: 10 }, { type: "Product", actor: "user:7" });
 * await history.store({ id: 1, title: "Hello", price: 12 }, { type: "Product", actor: "user:12" });
 *
 * const { title, price } = await blame(history, { type: "Product", id: 1 });
 * console.log(title?.actor, price?.actor); // → user:7 user:12
 * ```
 */
export async function blame<Types, Type extends keyof Types & string>(
  history: History<Types, unknown>,
  options: BlameOptions<Type>,
): Promise<Record<string, Revision<Types[Type]>>> {
  checkOptions(options, ["type", "id", "number"], "blame");
  const key = { type: typeText(options.type), id: idText(options.id) };
  const number = options.number === undefined ? undefined : checkCount("number", options.number);
  const context = contextOf(history);
  const storage = context.bindStorage();
  const found = await context.track(storage, findLastChanges(context, storage, key, number));
  return found as Record<string, Revision<Types[Type]>>;
}

async function findLastChanges(
  { reader }: HistoryContext,
  storage: BoundStorage,
  key: Key,
  number: number | undefined,
): Promise<Record<string, Revision>> {
  const start = await (number === undefined ? storage.newest(key) : storage.get(key, number));
  if (!start) {
    const missing = number === undefined ? `history of ${nameOf(key)}` : nameOf(key, number);
    throw new RevtrailError("NOT_FOUND", `There is no ${missing}.`, about(key, number));
  }

  const fields = Object.keys(parseStored(start, "data"));
  const unexplained = new Set(fields);
  const changes = new Map<string, Revision>();
  for await (const stored of walkTrail(storage, key, {
    order: "newest",
    before: start.number + 1,
  })) {
    let revision: Revision | undefined;
    for (const field of stored.fields) {
      if (unexplained.delete(field)) changes.set(field, (revision ??= reader.revision(stored)));
    }
    if (unexplained.size === 0) break;
  }

  const result: Record<string, Revision> = {};
  for (const field of fields) {
    if (changes.has(field)) setOwn(result, unescapeKey(field), changes.get(field)!);
  }
  return result;
}
