import type { Write } from "./append.js";
import { checkCount, checkFlag, checkOptions, checkTime, invalid } from "./checks.js";
import type { Connection } from "./connection.js";
import { capture } from "./content.js";
import { keepSealed } from "./decode.js";
import { nameOf, RevtrailError } from "./errors.js";
import { compilePatch } from "./patch.js";
import type { Session } from "./session.js";
import { stampOf, WRITE_OPTIONS } from "./stamp.js";
import type { Key, Range, StoredRevision } from "./storage.js";
import type {
  Change,
  Data,
  ListOptions,
  PatchOperation,
  Revision,
  StoreResult,
  WriteOptions,
} from "./types.js";

/** The history of one record. */
export interface Trail<T = Data> {
  readonly type: string;
  readonly id: string;

  /** Newest first, and all of them unless `limit` says otherwise. */
  list(options?: ListOptions): Promise<Revision<T>[]>;
  get(number: number): Promise<Revision<T> | undefined>;
  newest(): Promise<Revision<T> | undefined>;
  oldest(): Promise<Revision<T> | undefined>;
  /** The revision in force: `undefined` before creation and while deleted. */
  current(): Promise<Revision<T> | undefined>;
  /** The revision that was in force at that time. */
  at(date: Date): Promise<Revision<T> | undefined>;

  /** The changes between any two revisions, in either direction. 0 is the empty record. */
  diff(from: number, to: number): Promise<Change[]>;
  diff<Result>(
    from: number,
    to: number,
    options: { using: (before: Data, after: Data) => Result },
  ): Promise<Awaited<Result>>;

  /** Applies an RFC 6902 patch to the current data, and stores the result. */
  patch(operations: readonly PatchOperation[], options?: WriteOptions): Promise<StoreResult<T>>;
  /** Appends an earlier revision's data, which also undeletes. The app writes it back to its own table. */
  revert(number: number, options?: WriteOptions): Promise<StoreResult<T>>;
  /** Appends a `delete` revision that keeps the last data. */
  markDeleted(options?: WriteOptions): Promise<StoreResult<T>>;
  /** Removes the whole history for good, and gives the number of revisions. */
  erase(): Promise<number>;
}

export function createTrail(session: Session, key: Key): Trail {
  const { config, reader } = session;
  const show = (stored: StoredRevision | undefined) => stored && reader.revision(stored);
  const inForce = (stored: StoredRevision | undefined) =>
    stored?.event === "delete" ? undefined : stored;

  function needed(stored: StoredRevision | undefined, what: string): StoredRevision {
    if (stored) return stored;
    throw new RevtrailError("NOT_FOUND", `There is no ${what}.`);
  }

  async function load(connection: Connection, number: number): Promise<StoredRevision> {
    return needed(await connection.get(key, number), nameOf(key, number));
  }

  /** Writes a revision that is made from a stored one. The field rules of today apply to it. */
  function derive(
    call: string,
    event: Write["event"],
    options: WriteOptions,
    source: (
      parent: StoredRevision | undefined,
      connection: Connection,
    ) => StoredRevision | Promise<StoredRevision>,
    edit = (data: unknown) => data,
  ): Promise<StoreResult> {
    checkOptions(options, WRITE_OPTIONS, call);
    const connection = session.connect();
    return session.write(connection, {
      key,
      event,
      stamp: stampOf(config, session.scope(), options),
      async content(parent) {
        const data = reader.decoded(await source(parent, connection), "data", keepSealed);
        return capture(config, key, edit(data))();
      },
    });
  }

  return {
    ...key,

    async list(options = {}) {
      const range = rangeOf(options);
      const changes = checkFlag("changes", options.changes);
      const connection = session.connect();
      const page = range.limit === 0 ? [] : await connection.list(key, range);
      if (!changes) return page.map((stored) => reader.revision(stored));

      const byNumber = new Map(page.map((stored) => [stored.number, stored]));
      const parentOf = async ({ number }: StoredRevision) =>
        byNumber.get(number - 1) ?? connection.get(key, number - 1);
      return Promise.all(
        page.map(async (stored) => reader.withChanges(stored, await parentOf(stored))),
      );
    },

    get: async (number) => show(await session.connect().get(key, checkCount("number", number))),
    newest: async () => show(await session.connect().first(key, "newest")),
    oldest: async () => show(await session.connect().first(key, "oldest")),
    current: async () => show(inForce(await session.connect().first(key, "newest"))),
    at: async (date) => show(inForce(await session.connect().lastBy(key, checkTime("date", date)))),

    async diff(
      from: number,
      to: number,
      options: { using?: (before: Data, after: Data) => Change[] } = {},
    ) {
      checkOptions(options, ["using"], "diff");
      const { using } = options;
      if (using !== undefined && typeof using !== "function") throw invalid("using", "a function");
      const connection = session.connect();
      const numbers = [checkCount("from", from), checkCount("to", to)];
      const [before, after] = await Promise.all(
        numbers.map(async (number) => (number ? load(connection, number) : undefined)),
      );
      const dataOf = (stored?: StoredRevision) => (stored ? reader.decoded(stored, "data") : {});
      return using ? using(dataOf(before), dataOf(after)) : reader.changes(before, after);
    },

    async patch(operations, options = {}) {
      const current = (parent?: StoredRevision) =>
        needed(inForce(parent), `current revision of ${nameOf(key)} to patch`);
      return derive("patch", "update", options, current, compilePatch(operations, config.codecs));
    },

    async revert(number, options = {}) {
      checkCount("number", number);
      return derive("revert", "revert", options, (_, connection) => load(connection, number));
    },

    async markDeleted(options = {}) {
      return derive("markDeleted", "delete", options, (parent) =>
        needed(parent, `history of ${nameOf(key)}`),
      );
    },

    async erase() {
      const connection = session.connect();
      return session.queue(connection, key, () => connection.remove("erase", key, {}));
    },
  };
}

function rangeOf(options: ListOptions): Range {
  checkOptions(options, ["before", "after", "limit", "order", "changes"], "list");
  const { order = "newest" } = options;
  if (order !== "newest" && order !== "oldest") throw invalid("order", '"newest" or "oldest"');
  const range: Range = { order };
  for (const name of ["before", "after", "limit"] as const) {
    if (options[name] !== undefined) range[name] = checkCount(name, options[name]);
  }
  return range;
}
