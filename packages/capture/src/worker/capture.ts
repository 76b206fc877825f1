import type { ProgressOptions } from "@revtrail/core";
import {
  checkOptions,
  checkProgressOptions,
  checkShortText,
  PROGRESS_OPTIONS,
  type HistoryContext,
} from "@revtrail/core/internal";
import { isRefusal, UNDO_TARGET, type UndoTarget } from "@revtrail/query/undo-target";
import { RevtrailError } from "@revtrail/values";
import { setTimeout as sleep } from "node:timers/promises";
import type { Capture } from "../api.js";
import type { Settings } from "../options.js";
import { missingRuleError } from "../rules.js";
import { encodeScope } from "../scope.js";
import type { Source } from "../source.js";
import { createRecorder } from "./recorder.js";
import { createStepper, type StepResult } from "./stepper.js";

/** The pause between rounds lets entries gather, so that they share round trips and commits. */
const PAUSE_MS: Record<StepResult, number> = {
  "in a round": 0,
  "baseline goes on": 0,
  "round ended": 300,
  "nothing to do": 300,
  "another worker is active": 500,
};
const FLUSH_PAUSE_MS = 25;
const FIRST_RETRY_MS = 250;
const MAX_RETRY_MS = 10_000;

/** Returns the public methods for a source that is set up, and starts the worker if there is one. */
export function startCapture(context: HistoryContext, source: Source, settings: Settings): Capture {
  const { report } = settings;
  // Not the caller's scope: the worker must join no transaction of the app's.
  const storage = context.bindStorage({ storage: context.view?.scope.storage });
  const record = createRecorder(context, storage, report);
  const stepper = createStepper({ context, storage, source, record, report }, settings.timeout);
  const stopping = new AbortController();
  let closing: Promise<void> | undefined;
  let flushCount = 0;

  const isClosed = () => closing !== undefined || context.shared.closing !== undefined;
  const pause = (milliseconds: number) =>
    sleep(milliseconds, undefined, { signal: stopping.signal }).catch(() => {});

  function checkOpen(): void {
    if (isClosed()) throw new RevtrailError("STORAGE", "This capture, or its history, is closed.");
  }

  /** Closing the history waits for a step, as it does for any other write. */
  const step = () => context.track(storage, stepper.step());

  async function runWorker(): Promise<void> {
    let retryMs = FIRST_RETRY_MS;
    while (!isClosed()) {
      try {
        const result = await step();
        if (result !== "in a round") retryMs = FIRST_RETRY_MS;
        if (PAUSE_MS[result] > 0) await pause(PAUSE_MS[result]);
      } catch (error) {
        report(error);
        await pause(retryMs);
        retryMs = Math.min(retryMs * 2, MAX_RETRY_MS);
      }
    }
    await close();
  }

  async function flush({ onProgress, signal }: ProgressOptions): Promise<void> {
    await source.checkTables();
    const backlog = await source.backlog();
    const isDone = async () =>
      (await backlog.isSettled()) && !(await source.tables()).some(({ baseline }) => baseline);
    const countAtStart = stepper.recordedCount();
    let done = 0;

    let result: StepResult | undefined;
    while (result === "in a round" || !(await isDone())) {
      const mustWait = result === "another worker is active" || result === "nothing to do";
      if (mustWait) await pause(FLUSH_PAUSE_MS);
      signal?.throwIfAborted();
      checkOpen();
      result = await step();
      if (stepper.recordedCount() - countAtStart === done) continue;
      done = stepper.recordedCount() - countAtStart;
      onProgress?.({ done });
    }
  }

  function close(): Promise<void> {
    stopping.abort();
    return (closing ??= stepper.release().then(() => source.close().catch(report)));
  }

  const undoTarget: UndoTarget = {
    prepare: () => capture.flush(),
    async computedFields(type) {
      const { rules = [] } = (await source.tables()).find((table) => table.type === type) ?? {};
      // Without the app's rules, this history cannot tell which values are secrets.
      const ruleError = missingRuleError(context.config, type, rules);
      if (ruleError) throw ruleError;
      return source.computedFields(type);
    },
    async write(steps, { dryRun, scope }) {
      const job = { context, storage, scope: encodeScope(context, scope), dryRun };
      const outcomes = await source.writeBack(steps, job);
      // The rows are written, and will be recorded in any case. So this must not fail the call.
      if (!dryRun && !outcomes.some(isRefusal)) await capture.flush().catch(report);
      return outcomes;
    },
  };

  const capture: Capture = {
    async flush(options = {}) {
      checkOptions(options, PROGRESS_OPTIONS, "flush");
      checkProgressOptions(options);
      options.signal?.throwIfAborted();
      checkOpen();
      flushCount++;
      try {
        await flush(options);
      } finally {
        if (--flushCount === 0 && !settings.worker) await stepper.release();
      }
    },
    async status() {
      checkOpen();
      return source.status();
    },
    async baseline(name) {
      checkOpen();
      await source.restartBaseline(checkShortText("name", name));
    },
    async remove(name) {
      checkOpen();
      await source.remove(checkShortText("name", name));
    },
    close,
    [Symbol.asyncDispose]: close,
  };

  if (settings.worker) void runWorker();
  return Object.defineProperty(capture, UNDO_TARGET, { value: undoTarget });
}
