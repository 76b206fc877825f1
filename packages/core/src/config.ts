import { checkOptions } from "./checks.js";
import type { Privacy } from "./encode.js";
import { RevtrailError } from "./errors.js";
import { isObject } from "./json.js";
import { parseField, type Path } from "./paths.js";
import type { Storage } from "./storage.js";
import type { Codec, HistoryOptions, TypeOptions } from "./types.js";

/** One type's options, with the fields parsed. */
export interface Rules extends Privacy, Pick<TypeOptions, "id" | "revive"> {
  ignore: readonly Path[];
  only?: readonly Path[];
}

export interface Config extends Pick<HistoryOptions, "storage" | "type" | "id" | "secret"> {
  codecs: readonly Codec[];
  required: NonNullable<HistoryOptions["required"]>;
  now: () => Date | number;
  rulesFor(type: string): Rules;
}

export const HISTORY_OPTIONS = [
  "storage",
  "type",
  "id",
  "types",
  "codecs",
  "required",
  "secret",
  "now",
];
const TYPE_OPTIONS = ["id", "ignore", "only", "omit", "redact", "revive"];
const NO_RULES: Rules = { ignore: [], omit: [], redact: [] };

export function configure(options: HistoryOptions): Config {
  checkOptions(options, HISTORY_OPTIONS, "createHistory", "INVALID_CONFIG");
  const {
    storage,
    type,
    id,
    types = {},
    codecs = [],
    required = [],
    secret,
    now = () => Date.now(),
  } = options;
  checkStorage(storage);
  checkFunctions({ type, id, now }, "");
  demand(isObject(types), "types", "an object with the options of each type");
  demand(
    isListOf(codecs, isCodec),
    "codecs",
    "a list of { name, test, encode, decode }, named with letters, digits, _ . -",
  );
  demand(new Set(codecs.map(({ name }) => name)).size === codecs.length, "codecs", "named apart");
  demand(
    isListOf(required, (name) => ["actor", "origin", "meta"].includes(name)),
    "required",
    'a list of "actor", "origin" or "meta"',
  );

  const rules = new Map(
    Object.entries(types).map(([name, given]) => [name, parseRules(`types.${name}`, given)]),
  );
  const redacts = [...rules.values()].some(({ redact }) => redact.length > 0);
  demand(
    !redacts || (typeof secret === "string" && secret !== ""),
    "secret",
    "a long random text where `redact` is used",
  );
  return {
    storage,
    type,
    id,
    codecs,
    required,
    secret,
    now,
    rulesFor: (name) => rules.get(name) ?? NO_RULES,
  };
}

export function checkStorage(storage: Storage | undefined): void {
  const complete = (["store", "list", "get"] as const).every(
    (name) => typeof storage?.[name] === "function",
  );
  demand(
    complete,
    "storage",
    "an object with the methods store, list and get. To use a pool or client of yours, give it to an adapter",
  );
}

function parseRules(owner: string, options: TypeOptions = {}): Rules {
  checkOptions(options, TYPE_OPTIONS, owner, "INVALID_CONFIG");
  const { id, revive } = options;
  checkFunctions({ id, revive }, `${owner}.`);
  const paths = (rule: "ignore" | "only" | "omit" | "redact") => {
    const fields = options[rule] ?? [];
    demand(
      isListOf(fields, parseField),
      `${owner}.${rule}`,
      "a list of field names or JSON Pointers",
    );
    return fields.map((field) => parseField(field)!);
  };
  const only = options.only && paths("only");
  demand(only?.length !== 0, `${owner}.only`, "at least one field, or no change would be recorded");
  return {
    id,
    revive,
    only,
    ignore: paths("ignore"),
    omit: paths("omit"),
    redact: paths("redact"),
  };
}

function isCodec(codec: Codec | undefined): boolean {
  const complete = (["test", "encode", "decode"] as const).every(
    (name) => typeof codec?.[name] === "function",
  );
  return complete && /^[\w.-]+$/.test(codec?.name ?? "");
}

function isListOf<Item>(list: readonly Item[], test: (item: Item) => unknown): boolean {
  return Array.isArray(list) && list.every(test);
}

function checkFunctions(given: Record<string, unknown>, owner: string): void {
  for (const [name, value] of Object.entries(given)) {
    demand(value === undefined || typeof value === "function", owner + name, "a function");
  }
}

function demand(holds: boolean, option: string, rule: string): void {
  if (!holds)
    throw new RevtrailError("INVALID_CONFIG", `The option \`${option}\` must be ${rule}.`);
}
