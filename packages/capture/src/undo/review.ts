// The same for both databases: whether a row is as its history says, and which values to write to it.
import type { Codec } from "@revtrail/core";
import {
  omitRules,
  prepareContent,
  type BoundStorage,
  type Config,
  type HistoryContext,
} from "@revtrail/core/internal";
import type { Refusal, Step } from "@revtrail/query/undo-target";
import {
  actionHere,
  decode,
  differsByRules,
  getOwn,
  hasDigest,
  isPlainObject,
  keepOpaque,
  keysOfBoth,
  privacyUnder,
  REDACTED,
  RevtrailError,
  setOwn,
  tagDecoderFor,
  toPointer,
  unescapeKey,
  type Json,
  type JsonObject,
  type Privacy,
} from "@revtrail/values";
import type { ValuePath } from "../exact.js";

type Fields = Record<string, unknown>;

/** The entry of `meta.exact` for a value, if it has one. */
export type ExactAt = (path: ValuePath) => string | undefined;

/** What to write to one row. */
interface Restoration {
  /** By field. `undefined` means that the record did not have that field. */
  values: Map<string, unknown>;
  notRestored: string[];
}

export function exactIn(step: Step): ExactAt {
  const entries = JSON.parse(step.exact) as Record<string, string>;
  return Object.keys(entries).length > 0
    ? (path) => getOwn(entries, toPointer(path))
    : () => undefined;
}

/**
 * Returns a refusal unless the row, which is `undefined` if there is none, is as its newest revision says.
 *
 * @param hasColumns In a table, a field that only one of the two has is a column that was added or dropped.
 */
export async function refusalIfStale(
  { config }: HistoryContext,
  storage: BoundStorage,
  step: Step,
  row: object | undefined,
  { hasColumns }: { hasColumns: boolean },
): Promise<Refusal | undefined> {
  const { key, event, newest } = step;
  const stale = (reason: string, fields: string[] = []): Refusal => ({
    status: "stale",
    fields,
    reason,
  });
  if (event === "create")
    return row && stale("its row exists, although its history says that it is deleted");
  if (!row) return stale("its row has gone, although its history says that it exists");

  // Both are taken as they would be stored today, and without what has been scrubbed.
  const rules = { ...config.rulesFor(key.type), privacy: privacyWithScrubbed(config, step) };
  const asStored = async (data: unknown) =>
    (await prepareContent({ ...config, rulesFor: () => rules }, key, data)(undefined, storage))
      .tree;
  const recorded = await asStored(decode(JSON.parse(newest.data) as Json, keepOpaque));
  const actual = await asStored(row);
  const alone = (tree: JsonObject, field: string) =>
    Object.hasOwn(tree, field) ? { [field]: tree[field]! } : {};
  const differing = keysOfBoth(recorded, actual).filter((field) => {
    const isInBoth = Object.hasOwn(recorded, field) && Object.hasOwn(actual, field);
    if (!isInBoth && hasColumns) return false;
    return differsByRules(alone(recorded, field), alone(actual, field), rules);
  });
  return differing.length > 0
    ? stale("its row is not as its history says", differing.map(unescapeKey))
    : undefined;
}

/**
 * The history has no secret to give back. So an update leaves a field that holds one alone, and a row
 * that returns comes without its secrets.
 */
export function restorationOf(
  { config }: HistoryContext,
  step: Step,
  row: object | undefined,
  codecs: readonly Codec[] = config.codecs,
): Restoration {
  const isInsert = step.event === "create";
  const privacy = isInsert
    ? config.rulesFor(step.key.type).privacy
    : privacyWithScrubbed(config, step);
  const tree = JSON.parse(step.data) as JsonObject;
  const values = new Map<string, unknown>();
  // What `omit` has taken out leaves no trace. Only its rule tells.
  const notRestored = new Set(
    isInsert ? privacy.filter(({ isGeneral }) => !isGeneral).map(({ keys }) => keys[0]!) : [],
  );

  for (const storedName of isInsert ? Object.keys(tree) : step.fields) {
    const field = unescapeKey(storedName);
    const json = getOwn(tree, storedName);
    const noteSecret = () => void notRestored.add(field);
    if (hasDigest(JSON.stringify([json]))) noteSecret();
    const rules = privacyUnder(privacy, field);
    const value = withoutHidden(rules, decodeWithoutDigests(json, codecs), noteSecret);
    withoutHidden(rules, row && getOwn(row as Fields, field), noteSecret);

    const canWrite = isInsert ? value !== undefined : !notRestored.has(field);
    if (canWrite) values.set(field, value);
  }
  return { values, notRestored: [...notRestored] };
}

/** A value that the history has lost by a scrub is like an omitted one: the row must keep it. */
function privacyWithScrubbed(config: Config, { key, scrubbed }: Step): Privacy {
  const { privacy } = config.rulesFor(key.type);
  return scrubbed.length > 0 ? [...privacy, ...omitRules(scrubbed)] : privacy;
}

export function decodeWithoutDigests(json: Json | undefined, codecs: readonly Codec[]): unknown {
  if (json === undefined) return undefined;
  const decodeTag = tagDecoderFor(codecs, false);
  return decode(json, (name, payload) =>
    name === REDACTED ? undefined : decodeTag(name, payload),
  );
}

/** A copy of the value without what the rules hide. It calls `onHidden` for each such part. */
function withoutHidden(rules: Privacy, value: unknown, onHidden: () => void): unknown {
  if (rules.length === 0 || value === undefined) return value;
  if (actionHere(rules)) return void onHidden();
  const inner = (item: unknown, key: string | number) =>
    withoutHidden(privacyUnder(rules, key), item, onHidden);
  if (Array.isArray(value)) return value.map(inner).filter((item) => item !== undefined);
  if (!isPlainObject(value)) return value;
  const copy = {};
  for (const [key, item] of Object.entries(value)) {
    const kept = inner(item, key);
    if (kept !== undefined) setOwn(copy, key, kept);
  }
  return copy;
}

export function notCaptured(type: string): RevtrailError {
  const message = `The query matches a change of a ${type}, which this capture does not record. Narrow the query.`;
  return new RevtrailError("INVALID_CONFIG", message);
}
