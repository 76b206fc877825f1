import { base64pad } from "multiformats/bases/base64";
import { exceeds, MAX_DATA_BYTES, MAX_DEPTH } from "./checks.js";
import { RevtrailError, type ErrorCode } from "./errors.js";
import { classOf, put, type Json, type JsonObject } from "./json.js";
import { arrived, descend, toPointer, type Path } from "./paths.js";
import { CODEC, escapeKey, isAwkward, REDACTED, Sealed, tag } from "./tags.js";
import type { Codec } from "./types.js";

/** The fields to keep out of storage, as patterns from the value at hand. */
export interface Privacy {
  omit: readonly Path[];
  redact: readonly Path[];
}

/** A redacted value, and the still empty tag that stands for it in the tree. */
export interface Secret {
  value: Json;
  placeholder: JsonObject;
}

export interface Encoded {
  /** A copy that shares nothing with the original. */
  tree: Json;
  text: string;
  secrets: Secret[];
}

const PUBLIC: Privacy = { omit: [], redact: [] };

/** Turns a value into JSON that `decode` turns back. `subject` names it in errors. */
export function encode(
  subject: string,
  value: unknown,
  codecs: readonly Codec[],
  { privacy = PUBLIC, maxBytes = MAX_DATA_BYTES } = {},
): Encoded {
  const encoder = new Encoder(subject, codecs, maxBytes);
  const tree = encoder.value(value, privacy);
  if (tree === undefined) throw encoder.refusal("has no JSON form");
  const text = JSON.stringify(tree);
  if (exceeds(text, maxBytes)) throw encoder.tooLarge();
  return { tree, text, secrets: encoder.secrets };
}

class Encoder {
  readonly secrets: Secret[] = [];
  private readonly path: (string | number)[] = [];
  private readonly ancestors: object[] = [];
  /** Never more than the final size, so that huge input is refused before it is all copied. */
  private bytes = 0;

  constructor(
    private readonly subject: string,
    private readonly codecs: readonly Codec[],
    private readonly maxBytes: number,
  ) {}

  value(value: unknown, privacy: Privacy): Json | undefined {
    if (typeof value === "string") {
      this.spend(value.length);
      return isAwkward(value) ? tag("string", JSON.stringify(value)) : value;
    }
    if (typeof value === "object") return value && this.object(value, privacy);
    if (typeof value === "boolean") return value;
    if (typeof value === "bigint") return tag("bigint", this.value(String(value), PUBLIC)!);
    if (typeof value !== "number") return undefined;
    return Number.isFinite(value) ? value + 0 : tag("number", String(value)); // -0 + 0 is 0
  }

  private object(value: object, privacy: Privacy, converted = false): Json | undefined {
    if (value instanceof Sealed) {
      const payload = () => this.value(value.payload, privacy) ?? null;
      return tag(
        value.name,
        value.name.startsWith(CODEC) ? this.inside(value, payload) : payload(),
      );
    }
    for (const codec of this.codecs) {
      if (!codec.test(value)) continue;
      const payload = this.inside(value, () => this.value(codec.encode(value), privacy));
      if (payload === undefined) throw this.refusal(`got no value from the codec "${codec.name}"`);
      return tag(CODEC + codec.name, payload);
    }

    const plain = Array.isArray(value) || classOf(value) === undefined;
    const builtIn = plain ? undefined : this.builtIn(value, privacy);
    if (builtIn !== undefined) return builtIn;

    if (!converted && "toJSON" in value && typeof value.toJSON === "function") {
      const json = (value.toJSON as (key: string) => unknown)(String(this.path.at(-1) ?? ""));
      return typeof json === "object" && json
        ? this.object(json, privacy, true)
        : this.value(json, privacy);
    }
    if (Array.isArray(value)) return this.inside(value, () => this.items(value, privacy));
    if (
      !plain &&
      (value instanceof Error || ArrayBuffer.isView(value) || Object.keys(value).length === 0)
    ) {
      throw this.refusal(
        `is of class ${classOf(value)}, whose content JSON would lose. Add a codec, or omit it`,
      );
    }
    return this.inside(value, () => this.members(value as Record<string, unknown>, privacy));
  }

  // By string tag and not by `instanceof`, which fails on values from another realm.
  private builtIn(value: object, privacy: Privacy): Json | undefined {
    switch (Object.prototype.toString.call(value).slice(8, -1)) {
      case "Date":
        return tag("date", Date.prototype.toJSON.call(value));
      case "Uint8Array":
        this.spend((value as Uint8Array).length);
        return tag(
          classOf(value) === "Buffer" ? "buffer" : "bytes",
          base64pad.baseEncode(value as Uint8Array),
        );
      case "Set":
        return tag(
          "set",
          this.inside(value, () => this.items(value as Set<unknown>, privacy)),
        );
      case "Map":
        return tag(
          "map",
          this.inside(value, () => this.entries(value as Map<unknown, unknown>, privacy)),
        );
      case "Number":
      case "String":
      case "Boolean":
      case "BigInt":
        return this.value(value.valueOf(), privacy);
    }
  }

  private members(object: Record<string, unknown>, privacy: Privacy): JsonObject {
    const copy: JsonObject = {};
    for (const key of Object.keys(object)) {
      const member = this.child(key, object[key], privacy);
      if (member === undefined) continue;
      this.spend(key.length + 4);
      put(copy, escapeKey(key), member);
    }
    return copy;
  }

  private items(items: Iterable<unknown>, privacy: Privacy): Json[] {
    const copy: Json[] = [];
    for (const item of items) {
      this.spend(2);
      copy.push(this.child(copy.length, item, privacy) ?? null);
    }
    return copy;
  }

  private entries(map: Map<unknown, unknown>, privacy: Privacy): Json[] {
    const copy: Json[] = [];
    for (const [key, item] of map) {
      const name = typeof key === "string" || typeof key === "number" ? key : `#${copy.length}`;
      const value = this.child(name, item, privacy);
      if (value === undefined) continue;
      this.spend(5);
      copy.push([this.value(key, PUBLIC) ?? null, value]);
    }
    return copy;
  }

  private child(key: string | number, value: unknown, outer: Privacy): Json | undefined {
    const privacy = narrow(outer, key);
    if (arrived(privacy.omit)) return undefined;
    const secret = arrived(privacy.redact) && !(value instanceof Sealed && value.name === REDACTED);
    this.path.push(key);
    const encoded = this.value(value, secret ? { ...privacy, redact: [] } : privacy);
    this.path.pop();
    if (!secret || encoded === undefined) return encoded;
    const placeholder = {};
    this.secrets.push({ value: encoded, placeholder });
    return placeholder;
  }

  private inside<Result>(value: object, visit: () => Result): Result {
    if (this.ancestors.includes(value))
      throw this.refusal("contains itself. Break the cycle, or omit it");
    if (this.ancestors.push(value) > MAX_DEPTH) {
      throw this.refusal(
        `is more than ${MAX_DEPTH} levels deep. Flatten it, or omit it`,
        "TOO_LARGE",
      );
    }
    const result = visit();
    this.ancestors.pop();
    return result;
  }

  private spend(bytes: number): void {
    if ((this.bytes += bytes) > this.maxBytes) throw this.tooLarge();
  }

  tooLarge(): RevtrailError {
    const message = `${this.subject} is over ${this.maxBytes / 1024} KiB as JSON. Leave its large parts out.`;
    return new RevtrailError("TOO_LARGE", message, { path: toPointer(this.path) });
  }

  refusal(reason: string, code: ErrorCode = "INVALID_VALUE"): RevtrailError {
    const path = toPointer(this.path);
    return new RevtrailError(code, `${this.subject}${path && ` at ${path}`} ${reason}.`, { path });
  }
}

function narrow(privacy: Privacy, key: string | number): Privacy {
  if (privacy.omit.length + privacy.redact.length === 0) return privacy;
  return { omit: descend(privacy.omit, key), redact: descend(privacy.redact, key) };
}
