import { RevtrailError } from "@revtrail/core";
import {
  BoundStorage,
  finishAll,
  keyText,
  prepareContent,
  resolveOptions,
  sendWrite,
  type HistoryContext,
  type ResolvedOptions,
  type Write,
} from "@revtrail/core/internal";
import {
  decode,
  getOwn,
  hasDigest,
  isHidden,
  keepOpaque,
  setOwn,
  unescapeKey,
  type JsonObject,
} from "@revtrail/values";
import type { Step, StepOutcome, UndoTarget } from "./target.js";

/** Enough to fill the adapters' batches. */
const WRITES_AT_ONCE = 64;

/** Takes changes back by appending revisions. */
export function historyTarget(context: HistoryContext, storage: BoundStorage): UndoTarget {
  return {
    prepare: async () => {},
    computedFields: async () => [],

    async write(steps, { dryRun, scope }) {
      // Whatever cannot be stored is refused here, before the first write.
      const outcomes = steps.map((step) => prepareStep(context, step).outcome);
      if (dryRun) return outcomes;

      const toWrite = steps.filter((_, index) => outcomes[index]!.status === "written");
      const options = resolveOptions(context.config, scope, {}); // so that all have the same time
      let lastingCount = 0;
      try {
        await atomicallyIfPossible(storage, (bound) =>
          appendAll(context, bound, toWrite, options, () => bound === storage && lastingCount++),
        );
        return outcomes;
      } catch (error) {
        if (lastingCount > 0) throw partlyDone(error, lastingCount, toWrite.length);
        const { code, record } = error as Partial<RevtrailError>;
        if (code !== "CONFLICT" || !record) throw error;
        const stale: StepOutcome = {
          status: "stale",
          fields: [],
          reason: "other writers keep changing it",
        };
        return steps.map(({ key }, index) =>
          keyText(key) === keyText(record) ? stale : outcomes[index]!,
        );
      }
    },
  };
}

/** Runs `work` in a new transaction, or else with `storage` itself. Only the app can roll its own back. */
async function atomicallyIfPossible(
  storage: BoundStorage,
  work: (storage: BoundStorage) => Promise<void>,
) {
  const { adapter, storageOptions } = storage;
  if (!adapter.transaction || storageOptions !== undefined) return work(storage);
  let hasBegun = false;
  try {
    await storage.send(() =>
      adapter.transaction!((options) => {
        hasBegun = true;
        return work(new BoundStorage(adapter, options));
      }),
    );
  } catch (error) {
    const serverHasNone = !hasBegun && (error as RevtrailError).code === "UNSUPPORTED";
    if (!serverHasNone) throw error;
    await work(storage);
  }
}

async function appendAll(
  context: HistoryContext,
  storage: BoundStorage,
  steps: Step[],
  options: ResolvedOptions,
  onWritten: () => void,
) {
  for (let start = 0; start < steps.length; start += WRITES_AT_ONCE) {
    await finishAll(
      steps.slice(start, start + WRITES_AT_ONCE).map(async (step) => {
        await sendWrite(context, storage, {
          key: step.key,
          event: step.event === "delete" ? "delete" : "update",
          options: { ...options, expect: step.newest.number },
          content: prepareStep(context, step).content,
        });
        onWritten();
      }),
    );
  }
}

/** As in a revert, a field that holds a secret stays as it is: the app has no way to write it back. */
function prepareStep(
  { config }: HistoryContext,
  step: Step,
): { outcome: StepOutcome; content: Write["content"] } {
  const { key, event, fields } = step;
  const tree = JSON.parse(step.data) as JsonObject;
  const current = JSON.parse(step.newest.data) as JsonObject;
  const secrets = fields.filter((field) => {
    const json = JSON.stringify([getOwn(tree, field), getOwn(current, field)]);
    return hasDigest(json) || isHidden(config.rulesFor(key.type).privacy, [unescapeKey(field)]);
  });
  for (const field of secrets) {
    if (Object.hasOwn(current, field)) setOwn(tree, field, current[field]!);
    else delete tree[field];
  }
  const isEmpty = event === "update" && secrets.length === fields.length;
  return {
    outcome: {
      status: isEmpty ? "nothing to write" : "written",
      notRestored: secrets.map(unescapeKey),
    },
    content: prepareContent(config, key, decode(tree, keepOpaque)),
  };
}

function partlyDone(cause: unknown, done: number, total: number): RevtrailError {
  const { code = "STORAGE", record, message } = cause as Partial<RevtrailError>;
  const text =
    `\`undo\` has written ${done} of ${total} records, with no transaction of its own to roll back. ` +
    `Run it again to finish. It was stopped by this: ${message}`;
  return new RevtrailError(code, text, { cause, record });
}
