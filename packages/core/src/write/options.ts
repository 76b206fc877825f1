import {
  encode,
  isUntaggedObject,
  MAX_META_BYTES,
  MAX_TIME,
  MIN_TIME,
  missingOption,
} from "@revtrail/values";
import type { WriteOptions } from "../api/call-options.js";
import {
  checkCount,
  checkFlag,
  checkShortText,
  checkTime,
  invalidArgument,
} from "../config/checks.js";
import type { Config } from "../config/config.js";
import { mergeScopes, type Scope } from "../scope/scope.js";

export const WRITE_OPTIONS = ["actor", "origin", "meta", "at", "expect", "force"];
export const STORE_OPTIONS = ["type", "id", ...WRITE_OPTIONS];
const NO_META = "{}";

/** A write's options, merged with its scope and checked, as they were when the call was made. */
export interface ResolvedOptions {
  actor: string | null;
  origin: string | null;
  /** Encoded, as JSON text. */
  meta: string;
  at: number;
  /** Whether `at` came from the caller. Only a time from the clock may be raised to the parent's. */
  isTimeGiven: boolean;
  expect: number | undefined;
  force: boolean;
}

export function resolveOptions(config: Config, scope: Scope, given: WriteOptions): ResolvedOptions {
  const { actor, origin, meta } = mergeScopes(scope, given);
  const isTimeGiven = given.at !== undefined;
  const options: ResolvedOptions = {
    actor: actor == null ? null : checkShortText("actor", actor),
    origin: origin == null ? null : checkShortText("origin", origin),
    meta: meta ? encodeMeta(config, meta) : NO_META,
    at: isTimeGiven ? checkTime("at", given.at) : Math.floor(Number(config.now())),
    isTimeGiven,
    expect: given.expect === undefined ? undefined : checkCount("expect", given.expect),
    force: checkFlag("force", given.force),
  };
  const isTimeInRange = options.at >= MIN_TIME && options.at <= MAX_TIME;
  if (!isTimeInRange) throw invalidArgument("at", "a time within the years 1 to 9999");

  for (const name of config.required) {
    const isMissing = name === "meta" ? options.meta === NO_META : !options[name];
    if (!isMissing) continue;
    throw missingOption("INVALID_VALUE", "Pass it to the call, to `run` or to `using`.", {
      option: name,
      reason: `this history requires \`${name}\``,
      path: `/${name}`,
    });
  }
  return options;
}

export function encodeMeta(config: Config, meta: object): string {
  const { tree, text } = encode("The meta", meta, config, {
    maxBytes: MAX_META_BYTES,
    canRedact: false,
  });
  if (isUntaggedObject(tree)) return text;
  throw invalidArgument("meta", "a plain object");
}
