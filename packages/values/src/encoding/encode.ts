import { toBase64 } from "../bases.js";
import { messageOf, RevtrailError, type ErrorCode } from "../errors.js";
import { classOf, setOwn, type Json, type JsonObject } from "../json.js";
import { exceedsBytes, MAX_DATA_BYTES, MAX_DEPTH } from "../limits.js";
import { toPointer } from "../paths.js";
import type { Codec } from "./codec.js";
import {
  fieldsOf,
  isInstance,
  NOT_LOADED,
  typesOf,
  type DescribeInstance,
  type Fields,
} from "./instances.js";
import type { EncodedObject } from "./leaks.js";
import { actionHere, hiddenSecrets, privacyUnder, type Privacy } from "./privacy.js";
import { CODEC_PREFIX, escapeKey, isOpaqueTag, isUnsafeText, REDACTED, tag } from "./tags.js";

/** What a history knows about values. */
export interface EncodeSettings {
  codecs: readonly Codec[];
  describe?: DescribeInstance | undefined;
  /** The patterns of a type, for its instances. Missing if no type has any. */
  privacyOf?: ((type: string) => Privacy) | undefined;
  warnings?: { checkLeaks(object: EncodedObject, settings: EncodeSettings): void } | undefined;
}

/** A value to redact, and the empty object in the tree that becomes its tag. */
export interface Secret {
  value: Json;
  slot: JsonObject;
}

/** A field to redact that was not loaded, and the object in the tree that lacks it. */
export interface UnloadedSecret {
  path: string[];
  holder: JsonObject;
}

export interface Encoded {
  /** The value as JSON with tags. It shares nothing with the original. */
  tree: Json;
  /** The tree as text. */
  text: string;
  secrets: Secret[];
  unloaded: UnloadedSecret[];
}

/**
 * Turns a value into JSON that `decode` turns back.
 *
 * @param subject What errors call the value, such as "The record".
 * @param options Without `canRedact`, a value that should be redacted is omitted.
 */
export function encode(
  subject: string,
  root: unknown,
  settings: EncodeSettings,
  options: { privacy?: Privacy | undefined; maxBytes?: number; canRedact?: boolean } = {},
): Encoded {
  const { codecs, describe, privacyOf, warnings } = settings;
  const { privacy = [], maxBytes = MAX_DATA_BYTES, canRedact = true } = options;
  const secrets: Secret[] = [];
  const unloaded: UnloadedSecret[] = [];
  const path: (string | number)[] = [];
  const ancestors: object[] = [];
  /** A lower bound on the size so far, so that huge input is refused before all of it is copied. */
  let bytes = 0;
  /** Inside a secret, the length of the path to it. The keys further down are a part of it. */
  let secretDepth: number | undefined;

  /** Whether a rule has applied so far. An error from the app's code could then quote a secret. */
  let hasSeenRules = privacy.length > 0;

  // These functions return `undefined` for a value that is left out. `source` is the value as the
  // app has it. It differs from `value` inside of what a `toJSON` or a codec has returned.

  function encodeValue(value: unknown, privacy: Privacy, source = value): Json | undefined {
    if (typeof value === "string") {
      countBytes(value.length);
      return isUnsafeText(value) ? tag("string", JSON.stringify(value)) : value;
    }
    if (typeof value === "object") return value && encodeObject(value, privacy, source);
    if (typeof value === "boolean") return value;
    if (typeof value === "bigint") return tag("bigint", encodeValue(String(value), privacy)!);
    if (typeof value !== "number") return undefined;
    return Number.isFinite(value) ? value + 0 : tag("number", String(value)); // -0 + 0 is 0
  }

  function encodeObject(
    value: object,
    privacy: Privacy,
    source: unknown,
    isFromToJson = false,
  ): Json | undefined {
    const hasClass = isInstance(value);
    if (hasClass && isOpaqueTag(value)) {
      const payload = () => encodeValue(value.payload, privacy) ?? null;
      const addsLevel = value.name.startsWith(CODEC_PREFIX); // as it did when the codec encoded it
      return tag(value.name, addsLevel ? nested(value, payload) : payload());
    }
    const original = hasClass || Object(source) !== source ? value : (source as object);
    if (privacyOf && isInstance(original)) {
      privacy = [...new Set([...privacy, ...typesOf(original, describe).flatMap(privacyOf)])];
      hasSeenRules ||= privacy.length > 0;
    }

    for (const codec of codecs) {
      if (!codec.test(value)) continue;
      const payload = nested(value, () => encodeConverted(codec.encode(value), privacy, original));
      if (payload === undefined) throw error(`got no value from the codec "${codec.name}"`);
      return tag(CODEC_PREFIX + codec.name, payload);
    }
    const builtIn = hasClass ? encodeBuiltIn(value, privacy) : undefined;
    if (builtIn !== undefined) return builtIn;

    // Like JSON.stringify, this does not call `toJSON` on what another `toJSON` returned.
    const toJSON = (hasClass && describe?.(value)?.toJSON) || (value as Fields).toJSON;
    if (!isFromToJson && typeof toJSON === "function") {
      const json: unknown = toJSON.call(value, String(path.at(-1) ?? ""));
      return encodeConverted(json, privacy, original, true);
    }
    if (hasClass && hasHiddenContent(value))
      throw error(
        `is of class ${classOf(value)}, whose content JSON would lose. Add a codec, or omit it`,
      );

    // Only privacy rules need the original.
    const fields = privacyOf && original !== value ? fieldsOf(original, describe) : undefined;
    if (Array.isArray(value)) return nested(value, () => encodeItems(value, privacy, fields));
    const encoded = nested(value, () => encodeMembers(value as Fields, privacy, fields));
    if (!fields) checkLeaks(original, value, encoded, privacy);
    return encoded;
  }

  /** Encodes what a codec or `toJSON` has made of `original`. */
  function encodeConverted(
    json: unknown,
    privacy: Privacy,
    original: object,
    isFromToJson = false,
  ) {
    const encoded =
      typeof json === "object" && json !== null
        ? encodeObject(json, privacy, original, isFromToJson)
        : encodeValue(json, privacy);
    checkLeaks(original, json, encoded, privacy);
    return encoded;
  }

  // Goes by the string tag, because `instanceof` fails on values from another realm.
  function encodeBuiltIn(value: object, privacy: Privacy): Json | undefined {
    switch (Object.prototype.toString.call(value).slice("[object ".length, -1)) {
      case "Date":
        return tag("date", Date.prototype.toJSON.call(value));
      case "Uint8Array":
        countBytes((value as Uint8Array).length);
        return tag(classOf(value) === "Buffer" ? "buffer" : "bytes", toBase64(value as Uint8Array));
      case "Set": {
        const items = nested(value, () => encodeItems([...(value as Set<unknown>)], privacy));
        return tag("set", items);
      }
      case "Map": {
        const entries = nested(value, () => encodeEntries(value as Map<unknown, unknown>, privacy));
        return tag("map", entries);
      }
      case "Number":
      case "String":
      case "Boolean":
      case "BigInt":
        return encodeValue(value.valueOf(), privacy);
    }
  }

  /** `fields` are those of the original, if `object` was made from one. */
  function encodeMembers(object: Fields, privacy: Privacy, fields?: Fields): JsonObject {
    const copy: JsonObject = {};
    for (const key of Object.keys(object))
      addMember(copy, key, encodeChild(object, key, privacy, fields));
    for (const pattern of fields ? hiddenSecrets(privacy, object) : []) {
      const key = pattern.keys[0]!;
      if (fields![key] !== NOT_LOADED)
        addMember(copy, key, encodeChild(fields!, key, [...privacy, pattern]));
      else unloaded.push({ path: [...path.map(String), key], holder: copy });
    }
    return copy;
  }

  function addMember(copy: JsonObject, key: string, member: Json | undefined): void {
    if (member === undefined) return;
    countBytes(key.length + 4); // two quotes, a colon and a comma
    setOwn(copy, escapeKey(key), member);
  }

  function encodeItems(items: unknown[], privacy: Privacy, fields?: Fields): Json[] {
    const copy: Json[] = [];
    for (let index = 0; index < items.length; index++) {
      countBytes(2); // at least one character, and a comma
      copy.push(encodeChild(items, index, privacy, fields) ?? null);
    }
    return copy;
  }

  function encodeEntries(map: Map<unknown, unknown>, privacy: Privacy): Json[] {
    const copy: Json[] = [];
    for (const [key, item] of map) {
      const name = typeof key === "string" || typeof key === "number" ? key : `#${copy.length}`;
      const value = encodeChild({ [name]: item }, name, privacy);
      if (value === undefined) continue;
      countBytes(5); // two brackets, two commas and at least one character
      copy.push([encodeValue(key, privacyUnder(privacy, name)) ?? null, value]);
    }
    return copy;
  }

  /** Encodes the value under `key`. This is where the privacy rules take effect. */
  function encodeChild(
    parent: object,
    key: string | number,
    outer: Privacy,
    fields?: Fields,
  ): Json | undefined {
    const privacy = privacyUnder(outer, key);
    const action = actionHere(privacy);
    if (action === "omit" || (action && !canRedact)) return undefined;

    path.push(key);
    // What is inside a secret is hashed along with it.
    const isSecret = action === "redact" && secretDepth === undefined;
    if (isSecret) secretDepth = path.length;
    let value = (parent as Fields)[key];
    const source = fields && (isSecret || typeof value === "object") ? fields[key] : value;
    // `toJSON` may have put a mask in the secret's place.
    if (isSecret && Object(value) !== value) value = source ?? value;
    const encoded = encodeValue(value, privacy, source);
    if (isSecret) secretDepth = undefined;
    path.pop();

    if (!isSecret || encoded === undefined) return encoded;
    if (isOpaqueTag(value) && value.name === REDACTED) return encoded; // it is already redacted
    const slot = {};
    secrets.push({ value: encoded, slot });
    return slot;
  }

  function checkLeaks(
    original: object,
    json: unknown,
    encoded: Json | undefined,
    privacy: Privacy,
  ) {
    if (privacyOf && secretDepth === undefined)
      warnings?.checkLeaks({ original, json, encoded, privacy }, settings);
  }

  /** Runs `visit` one level deeper, and refuses cycles and too many levels. */
  function nested<Result>(container: object, visit: () => Result): Result {
    if (ancestors.includes(container)) throw error("contains itself. Break the cycle, or omit it");
    if (ancestors.length === MAX_DEPTH)
      throw error(`is more than ${MAX_DEPTH} levels deep. Flatten it, or omit it`, "TOO_LARGE");
    ancestors.push(container);
    const result = visit();
    ancestors.pop();
    return result;
  }

  function countBytes(count: number): void {
    bytes += count;
    if (bytes > maxBytes) throw tooLarge();
  }

  const pointer = () => toPointer(path.slice(0, secretDepth));

  function tooLarge(): RevtrailError {
    const message = `${subject} is over ${maxBytes / 1024} KiB as JSON. Leave its large parts out.`;
    return new RevtrailError("TOO_LARGE", message, { path: pointer() });
  }

  function error(problem: string, code: ErrorCode = "INVALID_VALUE", cause?: unknown) {
    const path = pointer();
    return new RevtrailError(code, `${subject}${path && ` at ${path}`} ${problem}.`, {
      path,
      cause,
    });
  }

  try {
    const tree = encodeValue(root, privacy);
    if (tree === undefined) throw error("has no JSON form");
    const text = JSON.stringify(tree);
    if (exceedsBytes(text, maxBytes)) throw tooLarge();
    return { tree, text, secrets, unloaded };
  } catch (cause) {
    if (cause instanceof RevtrailError) throw cause;
    const problem = "has a getter, toJSON or codec that threw";
    if (hasSeenRules) throw error(`${problem}. Its error may hold a secret, and is left out`);
    throw error(`${problem}: ${messageOf(cause)}`, "INVALID_VALUE", cause);
  }
}

/** Whether an instance keeps its content somewhere other than in enumerable fields. */
function hasHiddenContent(value: object): boolean {
  return value instanceof Error || ArrayBuffer.isView(value) || Object.keys(value).length === 0;
}
