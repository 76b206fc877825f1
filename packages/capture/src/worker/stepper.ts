import { advanceBaseline } from "./baseline.js";
import { drain } from "./drain.js";
import type { Job } from "./job.js";

const CHECK_TABLES_EVERY_MS = 10_000;

/**
 * Where the work stands after a step. A round records all that was committed when it began, and one
 * chunk of a baseline.
 */
export type StepResult =
  "in a round" | "baseline goes on" | "round ended" | "nothing to do" | "another worker is active";

/** Does the work in short steps, while it has the lease. Callers at the same time share a step. */
export function createStepper(job: Job, leaseMs: number) {
  const { source } = job;
  let round: AsyncGenerator<number, StepResult> | undefined;
  let running: Promise<StepResult> | undefined;
  let releasing = Promise.resolve();
  let renewLeaseAt: number | undefined;
  let checkTablesAt = performance.now() + CHECK_TABLES_EVERY_MS; // the set-up has just done it
  let recordedCount = 0;
  let baselineTurn = 0;

  async function* runRound(): AsyncGenerator<number, StepResult> {
    if (performance.now() >= checkTablesAt) {
      checkTablesAt = performance.now() + CHECK_TABLES_EVERY_MS;
      await source.checkTables().catch(job.report);
    }
    const unfinished = (await source.tables()).filter(({ baseline }) => baseline);
    if (unfinished.length > 0) {
      yield* advanceBaseline(job, unfinished[baselineTurn++ % unfinished.length]!);
      return "baseline goes on";
    }
    if (!(await source.mayHaveEntries())) return "nothing to do";
    yield* drain(job);
    return "round ended";
  }

  async function holdLease(): Promise<boolean> {
    const now = performance.now();
    if (renewLeaseAt !== undefined && now < renewLeaseAt) return true;
    if (!(await source.claim(leaseMs))) return false;
    renewLeaseAt = now + leaseMs / 3;
    return true;
  }

  /** It never rejects: a lease that cannot be given up runs out. */
  async function letGo(): Promise<void> {
    if (renewLeaseAt === undefined) return;
    const abandoned = round;
    round = renewLeaseAt = undefined;
    await abandoned?.return("round ended").catch(() => {});
    await source.release().catch(() => {});
  }

  async function takeStep(): Promise<StepResult> {
    await releasing;
    try {
      if (!(await holdLease())) {
        await letGo();
        return "another worker is active";
      }
      round ??= runRound();
      const next = await round.next();
      if (next.done) round = undefined;
      else recordedCount += next.value;
      return next.done ? next.value : "in a round";
    } catch (error) {
      await letGo(); // another process may have better luck
      throw error;
    }
  }

  return {
    step: () => (running ??= takeStep().finally(() => (running = undefined))),
    recordedCount: () => recordedCount,
    /** Waits for the running step, and gives the lease up. */
    release: () => (releasing = Promise.allSettled([running, releasing]).then(letGo)),
  };
}
