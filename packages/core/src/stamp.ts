import {
  checkCount,
  checkFlag,
  checkName,
  checkTime,
  invalid,
  MAX_META_BYTES,
  MAX_TIME,
  MIN_TIME,
} from "./checks.js";
import type { Config } from "./config.js";
import { encode } from "./encode.js";
import { merge, type Scope } from "./scope.js";
import { isBranch } from "./tags.js";
import type { WriteOptions } from "./types.js";

export const WRITE_OPTIONS = ["actor", "origin", "meta", "at", "expect", "force"];

/** All about a write but its record: checked, and fixed at the time of the call. */
export interface Stamp {
  actor: string | null;
  origin: string | null;
  meta: string;
  at: number;
  /** Whether `at` came from the caller, and so may not be moved. */
  dated: boolean;
  expect: number | undefined;
  force: boolean;
}

export function stampOf(config: Config, scope: Scope, options: WriteOptions): Stamp {
  const { actor, origin, meta } = merge(scope, options);
  const stamp: Stamp = {
    actor: actor == null ? null : checkName("actor", actor, "INVALID_VALUE"),
    origin: origin == null ? null : checkName("origin", origin, "INVALID_VALUE"),
    meta: meta ? encodeMeta(config, meta) : "{}",
    at: options.at === undefined ? Math.floor(Number(config.now())) : checkTime("at", options.at),
    dated: options.at !== undefined,
    expect: options.expect === undefined ? undefined : checkCount("expect", options.expect),
    force: checkFlag("force", options.force),
  };
  if (!(stamp.at >= MIN_TIME && stamp.at <= MAX_TIME))
    throw invalid("at", "a time within the years 1 to 9999");
  for (const name of config.required) {
    if (name === "meta" ? stamp.meta === "{}" : !stamp[name]) {
      throw invalid(
        name,
        "given, as this history requires it: pass it to the call, to `run` or to `using`",
      );
    }
  }
  return stamp;
}

function encodeMeta({ codecs }: Config, meta: object): string {
  const { tree, text } = encode("The meta", meta, codecs, { maxBytes: MAX_META_BYTES });
  if (isBranch(tree)) return text;
  throw invalid("meta", "a plain object");
}
