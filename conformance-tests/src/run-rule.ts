import { inspect } from "node:util";
import { RevtrailError, type Storage } from "@revtrail/core";
import { Violation } from "./assertions/expect-same.js";
import { REQUIRED_METHODS, type OptionalMethod, type Rule } from "./rule.js";
import type { Subject } from "./subject.js";
import { settlesWithin } from "./waiting.js";

type Outcome = { status: "passed" } | { status: "skipped"; reason: string };

const TIMEOUT_SECONDS = 30;
const BYPASS_WRAPPERS: OptionalMethod[] = ["storeOnParent", "replaceTrail", "listTypes"];

/** Checks one rule on a new storage, and then cleans up. Rejects if the rule is broken. */
export async function runRule<S extends Storage>(
  rule: Rule,
  subject: Subject<S>,
): Promise<Outcome> {
  const storage = await step(`Could not create a storage for "${rule.name}"`, () =>
    createStorage(subject),
  );
  const cleanUp = () =>
    step(`Could not clean up after "${rule.name}"`, () =>
      subject.destroy ? subject.destroy(storage) : storage.close?.(),
    );

  let outcome: Outcome;
  try {
    outcome = await checkOrSkip(rule, storage);
  } catch (error) {
    await cleanUp().catch(() => {}); // An error from cleaning up would hide the first error.
    throw error;
  }
  await cleanUp();
  return outcome;
}

async function createStorage<S extends Storage>(subject: Subject<S>): Promise<S> {
  const storage = await subject.create();
  const missing = REQUIRED_METHODS.find((method) => typeof storage?.[method] !== "function");
  if (missing) throw new Violation(`The result of create() has no ${missing} method.`);
  return storage;
}

async function checkOrSkip(rule: Rule, storage: Storage): Promise<Outcome> {
  const missing = await findMissingMethod(rule, storage);
  if (missing) return { status: "skipped", reason: `The storage has no ${missing} method` };
  await step(`Broken rule "${rule.name}"`, () => rule.check(storage), rule.timeoutSeconds);
  return { status: "passed" };
}

async function findMissingMethod(
  { needs, guarantee }: Rule,
  storage: Storage,
): Promise<OptionalMethod | undefined> {
  const missing = needs.find((method) => !storage[method]);
  if (missing) return missing;
  // Core calls none of these on a wrapper that has only inherited them.
  const inherited = needs.find((method) => BYPASS_WRAPPERS.includes(method));
  if (inherited && !guarantee && storage.isUnwrapped?.(storage) === false) return inherited;
  // A storage that has transactions is taken to replace a trail in one.
  const atomic = needs.find((method) => method === "transaction" || method === "replaceTrail");
  return atomic && storage.transaction && (await serverLacksTransactions(storage))
    ? atomic
    : undefined;
}

/** An adapter may learn only after connecting that its server has none: a standalone MongoDB. */
function serverLacksTransactions(storage: Storage): Promise<boolean> {
  return step("Could not run an empty transaction", async () => {
    let workRan = false;
    try {
      await storage.transaction!(async () => {
        workRan = true;
      });
      return false;
    } catch (error) {
      return !workRan && error instanceof RevtrailError && error.code === "UNSUPPORTED";
    }
  });
}

/** Runs `work` with a time-out. If it fails, the error's message starts with `headline`. */
async function step<Result>(
  headline: string,
  work: () => Result | Promise<Result>,
  seconds = TIMEOUT_SECONDS,
) {
  try {
    const result = Promise.resolve(work());
    if (await settlesWithin(seconds * 1000, result)) return await result;
    throw new Violation(`No answer in ${seconds} seconds: a call hangs or deadlocks.`);
  } catch (cause) {
    throw new Error(`${headline}\n${explain(cause)}`, { cause });
  }
}

function explain(error: unknown): string {
  if (error instanceof Violation) return error.message;
  return `A call failed with ${error instanceof Error ? String(error) : inspect(error)}`;
}
