import { getOwn, type Json, type JsonObject } from "../json.js";
import type { Path } from "../paths.js";
import type { EncodeSettings } from "./encode.js";
import { fieldsOf, typesOf, type Fields } from "./instances.js";
import { keysFromHere, privacyUnder, type Privacy, type PrivacyPattern } from "./privacy.js";
import { REDACTED_IN_JSON } from "./redact.js";
import { parseTag, REDACTED } from "./tags.js";

/** An object that has just been encoded. */
export interface EncodedObject {
  /** The object as the app has it. */
  original: object;
  /** What the encoder was given: the original, or what a `toJSON` or a codec made of it. */
  json: unknown;
  encoded: Json | undefined;
  privacy: Privacy;
}

/** A shorter value would be found in unrelated text. */
const MIN_SECRET_LENGTH = 4;
/** An instance can lead to far more than it stores, such as a whole database client. */
const MAX_VALUES_SEARCHED = 2000;

/** The rules whose secret may be in the encoded object after all, under another name. */
export function leakedRules(object: EncodedObject, settings: EncodeSettings): string[] {
  const { original, json, encoded, privacy } = object;
  if (privacy.length === 0 && json === original) return [];
  const fields = fieldsOf(original, settings.describe);
  const hasGetterFor = (pattern: PrivacyPattern) => getterOf(fields, keysFromHere(pattern)[0]);

  let suspects: Privacy = [];
  if (json === original) {
    // A getter of a class is never stored. The field that it reads is.
    suspects = privacy.filter((pattern) => hasGetterFor(pattern) === "inherited");
    if (!privacy.some(hasGetterFor)) return [];
  } else if (Object(json) !== json || ArrayBuffer.isView(json)) {
    // No rule can reach into text. But an id in place of a related record holds no secret.
    if (!fields.toHexString) suspects = privacy.filter(({ isGeneral }) => !isGeneral);
  }

  const secrets = findSecrets(original, privacy, settings);
  const text = secrets.length > 0 ? (JSON.stringify(encoded) ?? "") : "";
  const found = secrets.filter(({ value }) => text.includes(JSON.stringify(value).slice(1, -1)));
  return [...suspects, ...found].map(({ rule }) => rule);
}

function getterOf(fields: Fields, key: string | undefined): "own" | "inherited" | undefined {
  if (key === undefined || !(key in fields)) return undefined;
  const own = Object.getOwnPropertyDescriptor(fields, key);
  if (!own) return "inherited";
  return own.get && "own";
}

/** The texts and numbers in the app's own object that a rule covers. The nearest are found first. */
function findSecrets(root: object, privacy: Privacy, { describe, privacyOf }: EncodeSettings) {
  const secrets: { rule: string; value: string }[] = [];
  const seen = new Set<unknown>();
  const queue: { value: unknown; privacy: Privacy; rule?: string }[] = [{ value: root, privacy }];

  for (const { value, privacy, rule } of queue) {
    if (rule !== undefined && ["string", "number", "bigint"].includes(typeof value)) {
      if (String(value).length >= MIN_SECRET_LENGTH) secrets.push({ rule, value: String(value) });
    }
    if (typeof value !== "object" || !value || ArrayBuffer.isView(value) || seen.has(value))
      continue;
    seen.add(value);

    const all = [
      ...privacy,
      ...typesOf(value, describe).flatMap((type) => privacyOf?.(type) ?? []),
    ];
    for (const [key, child] of childrenOf(fieldsOf(value, describe), all)) {
      if (queue.length === MAX_VALUES_SEARCHED) break;
      const under = privacyUnder(all, key);
      const covering = rule ?? under.find(({ keys }) => keys.length === 0)?.rule;
      queue.push({ value: child, privacy: under, rule: covering });
    }
  }
  return secrets;
}

/** A getter may have side effects, so it is called only if a rule names it. */
function* childrenOf(fields: Fields, privacy: Privacy): Generator<[string | number, unknown]> {
  if (Array.isArray(fields)) return yield* fields.entries();
  const named = privacy.flatMap((pattern) => keysFromHere(pattern).slice(0, 1));
  for (const key of new Set([...named, ...Object.keys(fields)])) {
    try {
      if (named.includes(key) || !getterOf(fields, key)) yield [key, fields[key]];
    } catch {
      // A getter that throws has no value to leak.
    }
  }
}

/** Given a record's JSON text before and after a change, a place whose digest has become a value. */
export function firstUncoveredSecret(before: string, after: string): Path | undefined {
  const countDigests = (json: string) => json.match(REDACTED_IN_JSON)?.length ?? 0;
  const count = countDigests(before);
  if (count === 0 || countDigests(after) >= count) return undefined;

  const isDigest = (node: Json) => parseTag(node)?.name === REDACTED;
  function search(old: Json, now: Json | undefined): Path | undefined {
    if (typeof old !== "object" || old === null || now == null) return undefined;
    if (isDigest(old)) return isDigest(now) ? undefined : [];
    if (typeof now !== "object") return undefined;
    for (const [key, child] of Object.entries(old)) {
      const rest = search(child, getOwn(now as JsonObject, key));
      if (rest) return [key, ...rest];
    }
  }
  return search(JSON.parse(before) as Json, JSON.parse(after) as Json);
}
