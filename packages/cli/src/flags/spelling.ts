import { find, type History, type Query } from "@revtrail/entry";
import { Failure } from "../failure.js";
import { looksLikeJson } from "../input/json.js";
import { NO_OPERATORS } from "./parsers.js";
import { queryOf, type QueryFlags } from "./query.js";

/** A condition that is valid, but probably does not mean what its writer thinks. */
interface Doubt {
  /** The flag and its value, as they were given. */
  condition: string;
  hint: string;
  /** If the data has a field of this name, the condition is meant as it is written. */
  dataField?: string;
}

const OPERATOR_OR_SPACE = /^\s|[\s<>!~]$/;

/**
 * Call this when a search has found nothing. It throws if the likely cause is a condition in the
 * syntax of another tool, such as `total>=100`. That cannot be refused sooner, because a field may
 * have any name.
 */
export async function refuseMisspeltConditions(history: History, flags: QueryFlags): Promise<void> {
  const doubts = doubtsAbout(flags);
  if (doubts.length === 0 || (await hasMatch(history, queryOf(flags)))) return;
  const { type, id } = flags;
  for (const { condition, hint, dataField } of doubts) {
    const isRealField = dataField && (await hasMatch(history, { type, id, changed: [dataField] }));
    if (!isRealField) throw new Failure("usage", `No revision matches ${condition}.`, hint);
  }
}

async function hasMatch(history: History, query: Query): Promise<boolean> {
  const { revisions } = await find(history, { ...query, limit: 1 });
  return revisions.length > 0;
}

function doubtsAbout({ changed = [], meta, where, changedFrom, changedTo }: QueryFlags): Doubt[] {
  const byFlag = {
    "--where": where,
    "--meta": meta,
    "--changed-from": changedFrom,
    "--changed-to": changedTo,
  };
  return [
    ...changed.flatMap(doubtAboutChanged),
    ...Object.entries(byFlag).flatMap(([flag, texts = []]) =>
      texts.flatMap((text) => doubtAboutFieldValue(flag, text)),
    ),
  ];
}

function doubtAboutChanged(field: string): Doubt[] {
  const advice = adviceForChanged(field);
  if (!advice) return [];
  const condition = `--changed '${field}'`;
  return [{ condition, hint: advice + literalFieldAdvice(field), dataField: field }];
}

function adviceForChanged(field: string): string | undefined {
  const isList = field.startsWith("/") ? /,\s*\//.test(field) : field.includes(",");
  if (isList) {
    const flags = field.split(",").map((name) => `--changed ${name.trim()}`);
    return `Repeat the flag for each field that must have changed: ${flags.join(" ")}.`;
  }
  if (field.startsWith("/")) return undefined;
  if (/[=<>]/.test(field))
    return "It takes only a field. For a value, use --changed-to field=value.";
  if (field !== field.trim()) return "Leave out the spaces around the field.";
  return nestedFieldAdvice(field);
}

function doubtAboutFieldValue(flag: string, text: string): Doubt[] {
  const condition = `${flag} '${text}'`;
  const field = text.slice(0, text.indexOf("="));
  const value = text.slice(field.length + 1);

  const fieldAdvice = OPERATOR_OR_SPACE.test(field) ? NO_OPERATORS : nestedFieldAdvice(field);
  const valueAdvice = adviceForValue(flag, value);
  const doubts: Doubt[] = [];
  if (fieldAdvice) {
    const dataField = flag === "--meta" ? undefined : field;
    doubts.push({ condition, hint: fieldAdvice + literalFieldAdvice(field), dataField });
  }
  if (valueAdvice) {
    const quoted = `'${field}=${JSON.stringify(value)}'`;
    doubts.push({ condition, hint: `${valueAdvice} For that very text, write ${quoted}.` });
  }
  return doubts;
}

function adviceForValue(flag: string, value: string): string | undefined {
  if (looksLikeJson(value)) return undefined;
  if (/^(?:[=\s]|[<>]\s*-?\d)/.test(value)) return NO_OPERATORS;
  const hasSecondCondition = /(?:,\s*| and )[\w./]+=/i.test(value);
  return hasSecondCondition ? `Repeat ${flag} for each field.` : undefined;
}

/** For a path such as `customer.name`, `customer/name` or `items[0]`. */
function nestedFieldAdvice(field: string): string | undefined {
  if (field.startsWith("/") || !/[./[]/.test(field)) return undefined;
  const keys = field.replace(/^\$\./, "").match(/[^./[\]]+/g) ?? [];
  return `A nested field is written as a JSON Pointer: ${toPointer(keys)}.`;
}

function literalFieldAdvice(field: string): string {
  if (field.startsWith("/") || OPERATOR_OR_SPACE.test(field)) return "";
  return ` For a top-level field of that very name, write ${toPointer([field])}.`;
}

function toPointer(keys: string[]): string {
  return keys.map((key) => `/${key.replaceAll("~", "~0").replaceAll("/", "~1")}`).join("");
}
