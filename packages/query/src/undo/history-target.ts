import { RevtrailError, type History } from "@revtrail/core";
import {
  finishAll,
  prepareContent,
  resolveOptions,
  sendWrite,
  type Attribution,
  type HistoryContext,
  type Write,
} from "@revtrail/core/internal";
import {
  decode,
  getOwn,
  isHidden,
  keepOpaque,
  REDACTED_IN_JSON,
  setOwn,
  unescapeKey,
  type JsonObject,
} from "@revtrail/values";
import type { Step, StepOutcome, UndoTarget } from "./target.js";

/** Enough to fill the adapters' batches. */
const WRITES_AT_ONCE = 64;

/** Takes changes back by appending revisions. */
export function historyTarget<Types>(
  history: History<Types, unknown>,
  context: HistoryContext,
): UndoTarget {
  return {
    prepare: async () => {},
    computedFields: async () => [],

    async write(steps, { dryRun, scope }) {
      // Whatever cannot be stored is refused here, before the first write.
      const outcomes = steps.map((step) => prepareStep(context, step).outcome);
      if (dryRun) return outcomes;

      const toWrite = steps.filter((_, index) => outcomes[index]!.status === "written");
      let writtenCount = 0;
      const writeAll = () => appendAll(context, toWrite, scope, () => writtenCount++);
      const canRollBack = await hasOwnTransactions(history, context);
      try {
        await (canRollBack ? history.transaction(writeAll) : writeAll());
        return outcomes;
      } catch (error) {
        if (!canRollBack && writtenCount > 0) throw partlyDone(error, writtenCount, toWrite.length);
        const { code, record } = error as Partial<RevtrailError>;
        if (code !== "CONFLICT" || !record) throw error;
        const reason = "other writers keep changing it";
        return steps.map(({ key }, index) =>
          key.type === record.type && key.id === record.id
            ? { status: "stale", fields: [], reason }
            : outcomes[index]!,
        );
      }
    },
  };
}

/** In the app's own transaction, only the app can roll back. */
async function hasOwnTransactions<Types>(
  history: History<Types, unknown>,
  context: HistoryContext,
) {
  const { adapter, storageOptions } = context.bindStorage();
  if (!adapter.transaction || storageOptions !== undefined) return false;
  try {
    return await history.transaction(() => true);
  } catch (error) {
    if ((error as RevtrailError).code === "UNSUPPORTED") return false; // a standalone MongoDB
    throw error;
  }
}

async function appendAll(
  context: HistoryContext,
  steps: Step[],
  scope: Attribution,
  onWritten: () => void,
) {
  const storage = context.bindStorage();
  const options = resolveOptions(context.config, scope, {}); // so that all have the same time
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
    const hasDigest =
      JSON.stringify([getOwn(tree, field), getOwn(current, field)]).search(REDACTED_IN_JSON) >= 0;
    return hasDigest || isHidden(config.rulesFor(key.type).privacy, [unescapeKey(field)]);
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
