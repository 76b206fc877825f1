import {
  isObject,
  parseField,
  RevtrailError,
  type ChangeRules,
  type Codec,
  type DescribeInstance,
  type PrivacyRules,
} from "@revtrail/values";
import type { HistoryOptions, TypeOptions } from "../api/history-options.js";
import type { Storage } from "../storage.js";
import { checkOptions } from "./checks.js";
import { createWarn, type Warn } from "./warnings.js";

/** One type's options, with the fields parsed. */
export interface TypeRules extends PrivacyRules, ChangeRules, Pick<TypeOptions, "id" | "revive"> {}

/** The options of `createHistory`, checked and with their defaults. */
export interface Config extends Pick<HistoryOptions, "storage" | "type" | "id" | "secret"> {
  codecs: readonly Codec[];
  keepUnknownCodecs: boolean;
  describe: DescribeInstance | undefined;
  warn: Warn;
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
const TYPE_OPTIONS = ["id", "ignore", "only", "omit", "redact", "revive"];
const NO_RULES: TypeRules = { ignore: [], only: undefined, omit: [], redact: [] };

export function parseConfig(options: HistoryOptions, describe?: DescribeInstance): Config {
  checkOptions(options, HISTORY_OPTIONS, "createHistory", "INVALID_CONFIG");
  const { storage, type, id, secret, now = () => Date.now() } = options;
  const { types = {}, codecs = [], keepUnknownCodecs = false, required = [] } = options;

  assertStorage(storage);
  checkFunctions("", { type, id, now });
  if (!isObject(types)) throw invalidOption("types", "an object with the options of each type");
  checkCodecs(codecs);
  if (typeof keepUnknownCodecs !== "boolean")
    throw invalidOption("keepUnknownCodecs", "true or false");
  if (!isListOf(required, (name) => ["actor", "origin", "meta"].includes(name)))
    throw invalidOption("required", 'a list of "actor", "origin" or "meta"');

  const rules = new Map(
    Object.entries(types).map(([name, given]) => [name, parseRules(`types.${name}`, given)]),
  );
  const needsSecret = [...rules.values()].some(({ redact }) => redact.length > 0);
  const hasSecret = typeof secret === "string" && secret !== "";
  if (needsSecret && !hasSecret)
    throw invalidOption("secret", "a long random text where `redact` is used");

  const rulesFor = (name: string) => rules.get(name) ?? NO_RULES;
  return {
    storage,
    type,
    id,
    codecs,
    keepUnknownCodecs,
    required,
    secret,
    now,
    rulesFor,
    describe,
    warn: createWarn(),
  };
}

export function assertStorage(storage: Storage | undefined): void {
  if (hasMethods(storage, ["store", "list", "get"])) return;
  throw invalidOption(
    "storage",
    "an object with the methods store, list and get. To use your own pool or client, pass it to an adapter",
  );
}

/** `prefix` is where these options are among all options, as in `types.Post`. */
function parseRules(prefix: string, options: TypeOptions = {}): TypeRules {
  checkOptions(options, TYPE_OPTIONS, prefix, "INVALID_CONFIG");
  const { id, revive } = options;
  checkFunctions(`${prefix}.`, { id, revive });

  function patterns(rule: "ignore" | "only" | "omit" | "redact") {
    const fields = options[rule] ?? [];
    if (isListOf(fields, parseField)) return fields.map((field) => parseField(field)!);
    throw invalidOption(`${prefix}.${rule}`, "a list of field names or JSON Pointers");
  }
  const only = options.only && patterns("only");
  if (only?.length === 0)
    throw invalidOption(`${prefix}.only`, "at least one field, or no change would be recorded");
  return {
    id,
    revive,
    only,
    ignore: patterns("ignore"),
    omit: patterns("omit"),
    redact: patterns("redact"),
  };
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

function checkFunctions(prefix: string, options: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(options)) {
    if (value !== undefined && typeof value !== "function")
      throw invalidOption(prefix + name, "a function");
  }
}

function hasMethods<Given>(object: Given | undefined, names: (keyof Given)[]): boolean {
  return names.every((name) => typeof object?.[name] === "function");
}

function isListOf<Item>(list: readonly Item[], test: (item: Item) => unknown): boolean {
  return Array.isArray(list) && list.every(test);
}

export function invalidOption(name: string, rule: string): RevtrailError {
  return new RevtrailError("INVALID_CONFIG", `The option \`${name}\` must be ${rule}.`);
}
