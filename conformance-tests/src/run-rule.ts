import { inspect } from "node:util";
import { RevtrailError, type Storage } from "@revtrail/core";
import { Violation } from "./expect.js";
import type { OptionalMethod, Rule } from "./rule.js";
import { settlesWithin } from "./waiting.js";

/** How the suite gets a storage to test, and gets rid of it. */
export interface Subject<S extends Storage = Storage> {
  /** Gives an empty storage. Called once for each test. */
  create(): S | Promise<S>;
  /** Called after each test, even a failed one. When left out, the storage is closed. */
  destroy?(storage: S): unknown;
}

const PATIENCE_SECONDS = 30;

/** Checks one rule on a storage of its own, unless that lacks a method which the rule needs. */
export async function runRule<S extends Storage>(
  rule: Rule,
  subject: Subject<S>,
): Promise<{ missing?: OptionalMethod }> {
  const storage = await step(`Could not create a storage for "${rule.name}"`, async () => {
    const created = await subject.create();
    for (const method of ["store", "list", "get"] as const) {
      if (typeof created?.[method] === "function") continue;
      throw new Violation(`What create() gave has no ${method} method.`);
    }
    return created;
  });
  const cleanUp = () =>
    step(`Could not clean up after "${rule.name}"`, () =>
      subject.destroy ? subject.destroy(storage) : storage.close?.(),
    );

  let missing = rule.needs.find((method) => !storage[method]);
  try {
    if (!missing && rule.needs.includes("transaction") && (await lacksTransactions(storage))) {
      missing = "transaction";
    }
    if (!missing) await step(`Broken rule "${rule.name}"`, () => rule.check(storage));
  } catch (error) {
    await cleanUp().catch(() => {}); // Its failure would hide the one that matters.
    throw error;
  }
  await cleanUp();
  return { missing };
}

/** Some servers, such as a standalone MongoDB, are found to have none only once connected. */
function lacksTransactions(storage: Storage): Promise<boolean> {
  return step("Could not run an empty transaction", async () => {
    let ran = false;
    try {
      await storage.transaction!(async () => void (ran = true));
      return false;
    } catch (error) {
      return !ran && error instanceof RevtrailError && error.code === "UNSUPPORTED";
    }
  });
}

/** Gives up on work that hangs, and puts `headline` above whatever went wrong. */
async function step<Result>(headline: string, work: () => Result | Promise<Result>) {
  try {
    const result = Promise.resolve(work());
    if (await settlesWithin(PATIENCE_SECONDS * 1000, result)) return await result;
    throw new Violation(`No answer in ${PATIENCE_SECONDS} seconds: a call hangs or deadlocks.`);
  } catch (cause) {
    throw new Error(`${headline}\n${explain(cause)}`, { cause });
  }
}

function explain(error: unknown): string {
  if (error instanceof Violation) return error.message;
  return `A call failed with ${error instanceof Error ? String(error) : inspect(error)}`;
}
