import {
  parseField,
  type ChangeRules,
  type Pattern,
  type Privacy,
  type PrivacyPattern,
} from "@revtrail/values";
import type { TypeOptions } from "../api/history-options.js";
import { checkFunctionOptions, checkOptions, invalidOption, isListOf } from "./checks.js";

/** One type's options, with the fields parsed. */
export interface TypeRules extends ChangeRules, Pick<TypeOptions, "id" | "meta" | "revive"> {
  privacy: Privacy;
}

const ALL_TYPES = "*";
const TYPE_OPTIONS = ["id", "meta", "ignore", "only", "omit", "redact", "revive"];
const NO_RULES: TypeRules = { ignore: [], only: undefined, privacy: [] };

/** Parses the option `types`. `privacy` has the patterns of all types together. */
export function parseTypes(types: Record<string, TypeOptions | undefined>) {
  const common = parseRules(ALL_TYPES, types[ALL_TYPES], NO_RULES);
  const rules = new Map(
    Object.entries(types).map(([type, options]) => [
      type,
      type === ALL_TYPES ? common : parseRules(type, options, common),
    ]),
  );
  return {
    rulesFor: (type: string) => rules.get(type) ?? common,
    privacy: [...rules.values()].flatMap(({ privacy }) => privacy),
  };
}

/** The patterns that `omit` makes of these fields. */
export function omitRules(fields: readonly string[]): Privacy {
  return parseRules(ALL_TYPES, { omit: fields }, NO_RULES).privacy;
}

/** A type's lists are added to the common ones. Its `only` and its functions replace them. */
function parseRules(type: string, options: TypeOptions = {}, common: TypeRules): TypeRules {
  const prefix = `types.${type}`;
  checkOptions(options, TYPE_OPTIONS, prefix, "INVALID_CONFIG");
  const { id = common.id, meta = common.meta, revive = common.revive } = options;
  checkFunctionOptions(`${prefix}.`, { id, meta, revive });

  function fieldsOf(rule: "ignore" | "only" | "omit" | "redact"): readonly string[] {
    const fields = options[rule] ?? [];
    if (isListOf(fields, parseField)) return fields;
    throw invalidOption(`${prefix}.${rule}`, "a list of field names or JSON Pointers");
  }
  function patternOf(field: string, keys = parseField(field)!): Pattern {
    // All that is in a value is the value itself.
    while (keys.at(-1) === "**") keys.pop();
    if (keys.length === 0) keys.push("*");
    return { keys, isGeneral: type === ALL_TYPES || keys[0] === "*" || keys.includes("**") };
  }
  const privacyOf = (action: PrivacyPattern["action"]) =>
    fieldsOf(action).map((field): PrivacyPattern => {
      const isDotted = !field.startsWith("/") && field.includes(".");
      const pattern = patternOf(field, isDotted ? field.split(".") : undefined);
      const rule = `"${field}" in ${prefix}.${action}`;
      return { ...pattern, skipsIndexes: isDotted, action, rule };
    });

  const only = options.only && fieldsOf("only").map((field) => patternOf(field));
  if (only?.length === 0)
    throw invalidOption(`${prefix}.only`, "at least one field, or no change would be recorded");
  return {
    id,
    meta,
    revive,
    only: only ?? common.only,
    ignore: [...common.ignore, ...fieldsOf("ignore").map((field) => patternOf(field))],
    privacy: [...common.privacy, ...privacyOf("omit"), ...privacyOf("redact")],
  };
}
