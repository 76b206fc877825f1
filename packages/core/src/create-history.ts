import type { DescribeInstance } from "@revtrail/values";
import type {
  KeyOptions,
  ScopeOptions,
  StoreManyOptions,
  StoreOptions,
} from "./api/call-options.js";
import type { HistoryOptions } from "./api/history-options.js";
import type { History } from "./api/history.js";
import type { Data } from "./api/revision.js";
import { checkOptions } from "./config/checks.js";
import { assertStorage, parseConfig } from "./config/config.js";
import { createTrail } from "./create-trail.js";
import { attachContext, HistoryContext } from "./scope/context.js";
import { runInScope, runTransaction } from "./node-only.js";
import type { Storage } from "./storage.js";
import { identify, idText, typeText } from "./write/identify.js";
import { resolveOptions, STORE_OPTIONS } from "./write/options.js";
import { storeMany } from "./write/store-many.js";
import { prepareWrite, sendWrite } from "./write/write.js";

const SCOPE_OPTIONS = ["actor", "origin", "meta", "storageOptions"];

/**
 * Creates a history on a Storage. This form loads no adapter and runs in browsers. The
 * `createHistory` of `revtrail` also takes a URL.
 *
 * @example
 * ```ts
 * import { createHistory } from "revtrail/core";
 * import { memoryStorage } from "revtrail/memory";
 *
 * const history = createHistory({ storage: memoryStorage() });
 * const { revision } = await history.store({ id: 1, title: "Hello" }, { type: "Post" });
 * console.log(revision.event); // → create
 * ```
 */
export function createHistory<Types = Record<string, Data>, Options = unknown>(
  options: HistoryOptions<NoInfer<Types>, Options>,
): History<Types, Options> {
  return createHistoryWith(options as unknown as HistoryOptions) as History<Types, Options>;
}

/** Not public. `describe` brings knowledge of ORMs, which core does not have. */
export function createHistoryWith(options: HistoryOptions, describe?: DescribeInstance): unknown {
  return historyOn(new HistoryContext(parseConfig(options, describe)));
}

/** The methods of a history or a view. `api/history.ts` has their types and documentation. */
function historyOn(context: HistoryContext): unknown {
  const { config } = context;
  const history = {
    async store(record: unknown, options: StoreOptions = {}) {
      checkOptions(options, STORE_OPTIONS, "store");
      const scope = context.currentScope();
      const storage = context.bindStorage(scope);
      const write = prepareWrite(config, record, options, resolveOptions(config, scope, options));
      return sendWrite(context, storage, write);
    },

    storeMany: (records: Iterable<Data>, options: StoreManyOptions = {}) =>
      storeMany(context, records, options),

    of(typeOrRecord: unknown, idOrOptions?: unknown) {
      if (typeof typeOrRecord === "string")
        return createTrail(context, { type: typeText(typeOrRecord), id: idText(idOrOptions) });
      const options = (idOrOptions ?? {}) as KeyOptions<Data>;
      checkOptions(options, ["type", "id"], "of");
      return createTrail(context, identify(config, typeOrRecord, options));
    },

    run(scope: ScopeOptions, work: () => unknown) {
      checkOptions(scope, SCOPE_OPTIONS, "run");
      return runInScope("run", context, scope, work);
    },

    using(scope: ScopeOptions & { storage?: Storage }) {
      checkOptions(scope, [...SCOPE_OPTIONS, "storage"], "using");
      if (scope.storage !== undefined) assertStorage(scope.storage);
      return historyOn(context.using(scope));
    },

    transaction: (work: (handles: unknown) => unknown) => runTransaction(context, work),
    close: () => context.close(),
    // Older browsers lack the symbol. Compilers that translate `await using` then use this one.
    [Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose")]: () => context.close(),
  };
  return attachContext(history, context);
}
