import { append, type Write } from "./append.js";
import type { Config } from "./config.js";
import { asStorageError, Connection } from "./connection.js";
import { RevtrailError } from "./errors.js";
import { Pending } from "./pending.js";
import { inTurn } from "./queue.js";
import { Reader } from "./reader.js";
import { ambientScope, merge, withScope, type Scope } from "./scope.js";
import type { Key } from "./storage.js";
import { Transaction } from "./transaction.js";
import type { StoreResult } from "./types.js";

/** What a history shares with all its views. */
interface Shared {
  config: Config;
  reader: Reader;
  pending: Pending;
  closing?: Promise<void>;
}

/** The state behind one History: it works out each call's scope, and knows what is under way. */
export class Session {
  readonly config: Config;
  readonly reader: Reader;

  private constructor(
    private readonly shared: Shared,
    /** What `using` fixed. Missing in the history that `createHistory` made. */
    private readonly view?: Scope,
  ) {
    this.config = shared.config;
    this.reader = shared.reader;
  }

  static open(config: Config): Session {
    return new Session({ config, reader: new Reader(config), pending: new Pending() });
  }

  using(scope: Scope): Session {
    return new Session(this.shared, merge(this.view ?? {}, scope));
  }

  run<Result>(scope: Scope, work: () => Result): Result {
    return withScope("run", this.shared, scope, work);
  }

  /** Must be asked before a call's first `await`, like `connect`. */
  scope(): Scope {
    const ambient = ambientScope(this.shared);
    return this.view ? merge(ambient, this.view) : ambient;
  }

  connect(
    { storage = this.config.storage, storageOptions, transactions } = this.scope(),
  ): Connection {
    const transaction = transactions?.find(
      (open) =>
        open.storage === storage &&
        [undefined, open.replaces, open.options].includes(storageOptions),
    );
    if (this.shared.closing && !transaction)
      throw new RevtrailError("STORAGE", "This history is closed. Create a new one.");
    return new Connection(storage, transaction ? transaction.options : storageOptions, transaction);
  }

  write(connection: Connection, write: Write): Promise<StoreResult> {
    return this.queue(connection, write.key, () => this.append(connection, write));
  }

  /** After a failure no further write starts, and the error comes once none is running. */
  async writeAll(connection: Connection, writes: Write[]): Promise<StoreResult[]> {
    const errors: unknown[] = [];
    const attempt = async (write: Write) => {
      if (errors.length > 0) throw errors[0];
      return this.append(connection, write).catch((error) => {
        errors.push(error);
        throw error;
      });
    };
    const results = writes.map((write) => this.queue(connection, write.key, () => attempt(write)));
    await Promise.allSettled(results);
    return Promise.all(results);
  }

  private async append(connection: Connection, write: Write): Promise<StoreResult> {
    const { stored, tree } = await append(connection, this.config.rulesFor(write.key.type), write);
    const open = write.event === "revert" ? this.reader.withoutSecrets : undefined;
    return { revision: this.reader.result(stored, tree, open), changed: tree !== undefined };
  }

  /** Runs a change in its record's turn, and makes `close` or the commit wait for it. */
  queue<Result>(connection: Connection, key: Key, change: () => Promise<Result>): Promise<Result> {
    return (connection.transaction ?? this.shared).pending.track(inTurn(connection, key, change));
  }

  async transaction<Result>(work: (options: unknown) => Result | Promise<Result>): Promise<Result> {
    const scope = this.scope();
    const connection = this.connect(scope);
    const { storage, options: replaces, transaction: outer } = connection;
    connection.require("transaction", "transaction");
    outer?.checkOpen();
    if (outer) return work(outer.options);

    let thrown: [unknown] | undefined;
    const attempt = async (options: unknown) => {
      const transaction = new Transaction(storage, options, replaces);
      const transactions = [transaction, ...(scope.transactions ?? [])];
      try {
        return await withScope("transaction", this.shared, { transactions }, () => work(options));
      } catch (error) {
        thrown = [error];
        throw error;
      } finally {
        await transaction.end();
      }
    };
    try {
      return await this.shared.pending.track(storage.transaction!(attempt, replaces));
    } catch (error) {
      throw thrown?.includes(error) ? error : asStorageError(error);
    }
  }

  close(): Promise<void> {
    const { shared } = this;
    if (this.view) return shared.pending.settled();
    return (shared.closing ??= shared.pending
      .settled()
      .then(() => shared.config.storage.close?.())
      .catch((error) => Promise.reject(asStorageError(error))));
  }
}
