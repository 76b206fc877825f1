import { isObject, type Codec, type DescribeInstance, type EncodeSettings } from "@revtrail/values";
import type { HistoryOptions } from "../api/history-options.js";
import { createWarnings } from "../node-only.js";
import type { Storage } from "../storage.js";
import type { Warnings } from "../warnings.js";
import { checkFunctionOptions, checkOptions, invalidOption, isListOf } from "./checks.js";
import { parseTypes, type TypeRules } from "./type-rules.js";

/** The options of `createHistory`, checked and with their defaults. */
export interface Config
  extends EncodeSettings, Pick<HistoryOptions, "storage" | "type" | "id" | "secret"> {
  keepUnknownCodecs: boolean;
  /** Missing in a browser. */
  warnings: Warnings | undefined;
  required: NonNullable<HistoryOptions["required"]>;
  now: () => Date | number;
  rulesFor(type: string): TypeRules;
}

export const HISTORY_OPTIONS = [
  "storage",
  "type",
  "id",
  "types",
  "codecs",
  "keepUnknownCodecs",
  "required",
  "secret",
  "now",
];

export function parseConfig(options: HistoryOptions, describe?: DescribeInstance): Config {
  checkOptions(options, HISTORY_OPTIONS, "createHistory", "INVALID_CONFIG");
  const { storage, type, id, secret, now = () => Date.now() } = options;
  const { types = {}, codecs = [], keepUnknownCodecs = false, required = [] } = options;

  assertStorage(storage);
  checkFunctionOptions("", { type, id, now });
  if (!isObject(types)) throw invalidOption("types", "an object with the options of each type");
  checkCodecs(codecs);
  if (typeof keepUnknownCodecs !== "boolean")
    throw invalidOption("keepUnknownCodecs", "true or false");
  if (!isListOf(required, (name) => ["actor", "origin", "meta"].includes(name)))
    throw invalidOption("required", 'a list of "actor", "origin" or "meta"');

  const { rulesFor, privacy } = parseTypes(types);
  const hasSecret = typeof secret === "string" && secret !== "";
  if (!hasSecret && privacy.some(({ action }) => action === "redact"))
    throw invalidOption("secret", "a long random text where `redact` is used");

  return {
    ...options,
    codecs,
    keepUnknownCodecs,
    required,
    now,
    rulesFor,
    describe,
    privacyOf: privacy.length > 0 ? (type) => rulesFor(type).privacy : undefined,
    warnings: createWarnings(),
  };
}

export function assertStorage(storage: Storage | undefined): void {
  if (hasMethods(storage, ["store", "list", "get"])) return;
  throw invalidOption(
    "storage",
    "an object with the methods store, list and get. To use your own pool or client, pass it to an adapter",
  );
}

function checkCodecs(codecs: readonly Codec[]): void {
  const isCodec = (codec: Codec) =>
    hasMethods(codec, ["test", "encode", "decode"]) && /^[\w.-]+$/.test(codec.name ?? "");
  if (!isListOf(codecs, isCodec)) {
    const rule = "a list of { name, test, encode, decode }, named with letters, digits, _ . -";
    throw invalidOption("codecs", rule);
  }
  if (new Set(codecs.map(({ name }) => name)).size < codecs.length)
    throw invalidOption("codecs", "a list in which each codec has a unique name");
}

function hasMethods<Given>(object: Given | undefined, names: (keyof Given)[]): boolean {
  return names.every((name) => typeof object?.[name] === "function");
}
