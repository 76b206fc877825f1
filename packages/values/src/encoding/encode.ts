import { toBase64 } from "../bases.js";
import { RevtrailError, type ErrorCode } from "../errors.js";
import { classOf, setOwn, type Json, type JsonObject } from "../json.js";
import { exceedsBytes, MAX_DATA_BYTES, MAX_DEPTH } from "../limits.js";
import { matchesHere, patternsUnder, toPointer, type Path } from "../paths.js";
import type { Codec } from "./codec.js";
import { CODEC_PREFIX, escapeKey, isOpaqueTag, isUnsafeText, REDACTED, tag } from "./tags.js";

/** The fields to keep out of storage, as patterns that start at the current value. */
export interface PrivacyRules {
  omit: readonly Path[];
  redact: readonly Path[];
}

/** A value to redact, and the empty object in the tree that its digest must be put into. */
export interface Secret {
  value: Json;
  placeholder: JsonObject;
}

export interface Encoded {
  /** The value as JSON with tags. It shares nothing with the original. */
  tree: Json;
  /** The tree as text. */
  text: string;
  secrets: Secret[];
}

const NO_PRIVACY_RULES: PrivacyRules = { omit: [], redact: [] };

/**
 * Turns a value into JSON that `decode` turns back.
 *
 * @param subject What errors call the value, such as "The record".
 */
export function encode(
  subject: string,
  value: unknown,
  codecs: readonly Codec[],
  { privacy = NO_PRIVACY_RULES, maxBytes = MAX_DATA_BYTES } = {},
): Encoded {
  const encoder = new Encoder(subject, codecs, maxBytes);
  const tree = encoder.value(value, privacy);
  if (tree === undefined) throw encoder.error("has no JSON form");
  const text = JSON.stringify(tree);
  if (exceedsBytes(text, maxBytes)) throw encoder.tooLarge();
  return { tree, text, secrets: encoder.secrets };
}

/** Walks one value. A method returns `undefined` for a value that is left out. */
class Encoder {
  readonly secrets: Secret[] = [];
  private readonly path: (string | number)[] = [];
  private readonly ancestors: object[] = [];
  /** A lower bound on the size so far, so that huge input is refused before all of it is copied. */
  private bytes = 0;

  constructor(
    private readonly subject: string,
    private readonly codecs: readonly Codec[],
    private readonly maxBytes: number,
  ) {}

  value(value: unknown, privacy: PrivacyRules): Json | undefined {
    if (typeof value === "string") {
      this.countBytes(value.length);
      return isUnsafeText(value) ? tag("string", JSON.stringify(value)) : value;
    }
    if (typeof value === "object") return value === null ? null : this.object(value, privacy);
    if (typeof value === "boolean") return value;
    if (typeof value === "bigint") return tag("bigint", this.value(String(value), privacy)!);
    if (typeof value !== "number") return undefined;
    return Number.isFinite(value) ? value + 0 : tag("number", String(value)); // -0 + 0 is 0
  }

  private object(value: object, privacy: PrivacyRules, isFromToJson = false): Json | undefined {
    if (isOpaqueTag(value)) {
      const payload = () => this.value(value.payload, privacy) ?? null;
      const addsLevel = value.name.startsWith(CODEC_PREFIX); // as it did when the codec encoded it
      return tag(value.name, addsLevel ? this.nested(value, payload) : payload());
    }
    for (const codec of this.codecs) {
      if (!codec.test(value)) continue;
      const payload = this.nested(value, () => this.value(codec.encode(value), privacy));
      if (payload === undefined) throw this.error(`got no value from the codec "${codec.name}"`);
      return tag(CODEC_PREFIX + codec.name, payload);
    }

    const isInstance = !Array.isArray(value) && classOf(value) !== undefined;
    const builtIn = isInstance ? this.builtIn(value, privacy) : undefined;
    if (builtIn !== undefined) return builtIn;

    // Like JSON.stringify, this does not call `toJSON` on what another `toJSON` returned.
    if (!isFromToJson && "toJSON" in value && typeof value.toJSON === "function") {
      const json = (value.toJSON as (key: string) => unknown)(String(this.path.at(-1) ?? ""));
      if (typeof json === "object" && json !== null) return this.object(json, privacy, true);
      return this.value(json, privacy);
    }
    if (Array.isArray(value)) return this.nested(value, () => this.items(value, privacy));
    if (isInstance && hasHiddenContent(value)) {
      const problem = `is of class ${classOf(value)}, whose content JSON would lose`;
      throw this.error(`${problem}. Add a codec, or omit it`);
    }
    return this.nested(value, () => this.members(value as Record<string, unknown>, privacy));
  }

  // Goes by the string tag, because `instanceof` fails on values from another realm.
  private builtIn(value: object, privacy: PrivacyRules): Json | undefined {
    switch (Object.prototype.toString.call(value).slice("[object ".length, -1)) {
      case "Date":
        return tag("date", Date.prototype.toJSON.call(value));
      case "Uint8Array": {
        const bytes = value as Uint8Array;
        this.countBytes(bytes.length);
        return tag(classOf(value) === "Buffer" ? "buffer" : "bytes", toBase64(bytes));
      }
      case "Set": {
        const items = this.nested(value, () => this.items(value as Set<unknown>, privacy));
        return tag("set", items);
      }
      case "Map": {
        const map = value as Map<unknown, unknown>;
        const entries = this.nested(value, () => this.entries(map, privacy));
        return tag("map", entries);
      }
      case "Number":
      case "String":
      case "Boolean":
      case "BigInt":
        return this.value(value.valueOf(), privacy);
    }
  }

  private members(object: Record<string, unknown>, privacy: PrivacyRules): JsonObject {
    const copy: JsonObject = {};
    for (const key of Object.keys(object)) {
      const member = this.child(key, object[key], privacy);
      if (member === undefined) continue;
      this.countBytes(key.length + 4); // two quotes, a colon and a comma
      setOwn(copy, escapeKey(key), member);
    }
    return copy;
  }

  private items(items: Iterable<unknown>, privacy: PrivacyRules): Json[] {
    const copy: Json[] = [];
    for (const item of items) {
      this.countBytes(2); // at least one character, and a comma
      copy.push(this.child(copy.length, item, privacy) ?? null);
    }
    return copy;
  }

  private entries(map: Map<unknown, unknown>, privacy: PrivacyRules): Json[] {
    const copy: Json[] = [];
    for (const [key, item] of map) {
      const name = typeof key === "string" || typeof key === "number" ? key : `#${copy.length}`;
      const value = this.child(name, item, privacy);
      if (value === undefined) continue;
      this.countBytes(5); // two brackets, two commas and at least one character
      copy.push([this.value(key, NO_PRIVACY_RULES) ?? null, value]);
    }
    return copy;
  }

  /** Encodes the value under `key`. This is where the privacy rules take effect. */
  private child(key: string | number, value: unknown, outer: PrivacyRules): Json | undefined {
    const privacy = rulesUnder(outer, key);
    if (matchesHere(privacy.omit)) return undefined;
    const isSecret = matchesHere(privacy.redact) && !isAlreadyRedacted(value);
    this.path.push(key);
    const encoded = this.value(value, isSecret ? { ...privacy, redact: [] } : privacy);
    this.path.pop();
    if (!isSecret || encoded === undefined) return encoded;
    const placeholder = {};
    this.secrets.push({ value: encoded, placeholder });
    return placeholder;
  }

  /** Runs `visit` one level deeper, and refuses cycles and too many levels. */
  private nested<Result>(container: object, visit: () => Result): Result {
    if (this.ancestors.includes(container))
      throw this.error("contains itself. Break the cycle, or omit it");
    if (this.ancestors.length === MAX_DEPTH)
      throw this.error(
        `is more than ${MAX_DEPTH} levels deep. Flatten it, or omit it`,
        "TOO_LARGE",
      );
    this.ancestors.push(container);
    const result = visit();
    this.ancestors.pop();
    return result;
  }

  private countBytes(bytes: number): void {
    this.bytes += bytes;
    if (this.bytes > this.maxBytes) throw this.tooLarge();
  }

  tooLarge(): RevtrailError {
    const message = `${this.subject} is over ${this.maxBytes / 1024} KiB as JSON. Leave its large parts out.`;
    return new RevtrailError("TOO_LARGE", message, { path: toPointer(this.path) });
  }

  error(problem: string, code: ErrorCode = "INVALID_VALUE"): RevtrailError {
    const path = toPointer(this.path);
    return new RevtrailError(code, `${this.subject}${path && ` at ${path}`} ${problem}.`, { path });
  }
}

/** Whether an instance keeps its content somewhere other than in enumerable fields. */
function hasHiddenContent(value: object): boolean {
  return value instanceof Error || ArrayBuffer.isView(value) || Object.keys(value).length === 0;
}

function isAlreadyRedacted(value: unknown): boolean {
  return isOpaqueTag(value) && value.name === REDACTED;
}

function rulesUnder(privacy: PrivacyRules, key: string | number): PrivacyRules {
  if (privacy.omit.length + privacy.redact.length === 0) return privacy;
  return { omit: patternsUnder(privacy.omit, key), redact: patternsUnder(privacy.redact, key) };
}
