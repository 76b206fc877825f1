/// <reference lib="esnext.disposable" preserve="true" />
import type { Write } from "./append.js";
import { checkOptions, invalid } from "./checks.js";
import { checkStorage, configure } from "./config.js";
import { capture } from "./content.js";
import { RevtrailError } from "./errors.js";
import { identify, idText, typeText } from "./identify.js";
import { Session } from "./session.js";
import { stampOf, WRITE_OPTIONS, type Stamp } from "./stamp.js";
import type { Storage } from "./storage.js";
import { createTrail, type Trail } from "./trail.js";
import type {
  Attribution,
  Data,
  HistoryOptions,
  Id,
  KeyOptions,
  StoreResult,
  WriteOptions,
} from "./types.js";

type TypeName<Types> = keyof Types & string;
/** The declared record of a type; any object if no types were declared. */
type RecordOf<Types, Type extends keyof Types> = string extends keyof Types ? object : Types[Type];

export interface StoreOptions<T = Data, Type = string> extends WriteOptions, KeyOptions<T, Type> {}

export interface ScopeOptions extends Attribution {
  /** Reaches the storage untouched, on reads and writes. */
  storageOptions?: unknown;
}

/** `Types` maps each type's name to its record. `Handles` is what a transaction's work is given. */
export interface History<Types = Record<string, Data>, Handles = unknown> {
  /** Appends a revision, unless the record is unchanged. */
  store<Type extends TypeName<Types>, T extends RecordOf<Types, Type>>(
    record: T,
    options?: StoreOptions<T, Type>,
  ): Promise<StoreResult<T>>;
  /** Checks every record before it writes any. Atomic only inside a transaction. */
  storeMany<Type extends TypeName<Types>, T extends RecordOf<Types, Type>>(
    records: Iterable<T>,
    options?: StoreOptions<T, Type>,
  ): Promise<StoreResult<T>[]>;

  of<Type extends TypeName<Types>>(type: Type, id: Id): Trail<Types[Type]>;
  of<Type extends TypeName<Types>, T extends RecordOf<Types, Type>>(
    record: T,
    options?: KeyOptions<T, Type>,
  ): Trail<T>;

  /** Sets values for all that `work` awaits. Nested scopes merge, and a call's own values win. */
  run<Result>(scope: ScopeOptions, work: () => Result): Result;
  /** A view of this history with these values fixed. */
  using(scope: ScopeOptions & { storage?: Storage }): History<Types, Handles>;
  /** The app's writes and its revisions commit or roll back together. Calls inside join by themselves. */
  transaction<Result, Given = Handles>(
    work: (handles: Given) => Result | Promise<Result>,
  ): Promise<Result>;

  /** Finishes pending writes, then closes the storage. A view only waits. */
  close(): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
}

const STORE_OPTIONS = ["type", "id", ...WRITE_OPTIONS];
const SCOPE_OPTIONS = ["actor", "origin", "meta", "storageOptions"];
const sessions = new WeakMap<object, Session>();

export function createHistory<Types = Record<string, Data>, Options = unknown>(
  options: HistoryOptions<NoInfer<Types>, Options>,
): History<Types, Options> {
  const config = configure(options as unknown as HistoryOptions);
  return historyOf(Session.open(config)) as History<Types, Options>;
}

export function sessionOf(history: object): Session {
  const session = sessions.get(history);
  if (!session)
    throw new RevtrailError(
      "INVALID_CONFIG",
      "The first argument must be a history from createHistory.",
    );
  return session;
}

function historyOf(session: Session): unknown {
  const { config } = session;

  function prepare(record: unknown, options: StoreOptions, stamp: Stamp): Write {
    const key = identify(config, record, options);
    return { key, stamp, event: "update", content: capture(config, key, record) };
  }

  const history = {
    async store(record: unknown, options: StoreOptions = {}) {
      checkOptions(options, STORE_OPTIONS, "store");
      const scope = session.scope();
      return session.write(
        session.connect(scope),
        prepare(record, options, stampOf(config, scope, options)),
      );
    },

    async storeMany(records: Iterable<unknown>, options: StoreOptions = {}) {
      checkOptions(options, STORE_OPTIONS, "storeMany");
      if (!(Symbol.iterator in Object(records))) throw invalid("records", "a list");
      const stamp = stampOf(config, session.scope(), options);
      return session.writeAll(
        session.connect(),
        Array.from(records, (record) => prepare(record, options, stamp)),
      );
    },

    of(subject: unknown, given?: unknown) {
      if (typeof subject === "string")
        return createTrail(session, { type: typeText(subject), id: idText(given) });
      checkOptions((given ??= {}), ["type", "id"], "of");
      return createTrail(session, identify(config, subject, given as KeyOptions<Data>));
    },

    run(scope: ScopeOptions, work: () => unknown) {
      checkOptions(scope, SCOPE_OPTIONS, "run");
      return session.run(scope, work);
    },

    using(scope: ScopeOptions & { storage?: Storage }) {
      checkOptions(scope, [...SCOPE_OPTIONS, "storage"], "using");
      if (scope.storage !== undefined) checkStorage(scope.storage);
      return historyOf(session.using(scope));
    },

    transaction: (work: (handles: unknown) => unknown) => session.transaction(work),
    close: () => session.close(),
    [Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose")]: () => session.close(),
  };
  sessions.set(history, session);
  return history;
}
