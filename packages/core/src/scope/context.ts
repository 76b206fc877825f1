import { RevtrailError } from "@revtrail/values";
import { asStorageError, BoundStorage } from "../access/bound-storage.js";
import type { Config } from "../config/config.js";
import { Reader } from "../read/reader.js";
import { ambientScope, bindToTransaction, waitToClose } from "../node-only.js";
import { PendingCalls } from "./pending.js";
import { mergeScopes, type Scope } from "./scope.js";

/** What a history shares with all its views. */
interface SharedState {
  pending: PendingCalls;
  /** Set once `close` has been called. */
  closing?: Promise<void>;
}

/** What `using` adds. */
interface View {
  scope: Scope;
  /** The calls made through this view, and then those of each view that it was made from. */
  pending: PendingCalls[];
}

/** The state behind one History or view: its configuration, its scope and its pending calls. */
export class HistoryContext {
  constructor(
    readonly config: Config,
    readonly shared: SharedState = { pending: new PendingCalls() },
    readonly view?: View,
    readonly reader = new Reader(config),
  ) {}

  using(scope: Scope): HistoryContext {
    this.config.warnings?.noteOptions(this, scope);
    return new HistoryContext(this.config, this.shared, {
      scope: mergeScopes(this.view?.scope ?? {}, scope),
      pending: [new PendingCalls(), ...(this.view?.pending ?? [])],
    });
  }

  /** The scope of the current call. Read it before the call's first `await`. */
  currentScope(): Scope {
    const ambient = ambientScope(this.shared);
    return this.view ? mergeScopes(ambient, this.view.scope) : ambient;
  }

  /** The storage for the current call, in its transaction if it has one. Like the scope, get it before the first `await`. */
  bindStorage(scope = this.currentScope()): BoundStorage {
    const { storage = this.config.storage, storageOptions } = scope;
    // `close` waits for open transactions, so they may go on.
    const inTransaction = bindToTransaction(scope, storage);
    if (inTransaction) return inTransaction;
    if (this.shared.closing)
      throw new RevtrailError("STORAGE", "This history is closed. Create a new one.");
    return new BoundStorage(storage, storageOptions);
  }

  /** Makes `close` wait for a call. If the call is in a transaction, the commit waits for it. */
  track<Result>(storage: BoundStorage, call: Promise<Result>): Promise<Result> {
    for (const pending of this.view?.pending ?? []) void pending.track(call);
    return (storage.transaction ?? this.shared).pending.track(call);
  }

  close(): Promise<void> {
    const { shared, view } = this;
    const closed = view
      ? view.pending[0]!.settled()
      : (shared.closing ??= shared.pending
          .settled()
          .then(() => this.config.storage.close?.())
          .catch((error) => Promise.reject(asStorageError(error))));
    return waitToClose(this, closed);
  }
}

// A registered symbol, so that `find` from the CommonJS build works on a history from the ES build.
const CONTEXT = Symbol.for("revtrail.context");

export function attachContext<History extends object>(history: History, context: HistoryContext) {
  return Object.defineProperty(history, CONTEXT, { value: context });
}

/** How `find`, `verify` and the other functions that take a history reach its state. */
export function contextOf(history: object): HistoryContext {
  const context = (history as { [CONTEXT]?: HistoryContext } | undefined)?.[CONTEXT];
  if (context) return context;
  const message = "The first argument must be a history from createHistory.";
  throw new RevtrailError("INVALID_CONFIG", message);
}
