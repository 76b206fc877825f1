import { contextOf } from "@revtrail/core/internal";
import { encode, isEqual as equal, type Json, type JsonObject } from "@revtrail/values";
import {
  createHistory,
  type Change,
  type Codec,
  type Revision,
  type StoredRevision,
} from "@revtrail/entry";
import { Failure } from "../failure.js";

export interface PlainChange extends Change {
  value?: Json;
  old?: Json;
}

/** A revision that is JSON through and through. */
export interface PlainRevision extends Omit<Revision<JsonObject>, "at" | "meta" | "changes"> {
  at: string;
  meta: JsonObject;
  /** `null` where they were asked for, but the parent is pruned. */
  changes?: PlainChange[] | null;
}

/** A value of one of the app's codecs, carried through unopened. */
class Unopened {
  constructor(
    readonly codec: string,
    readonly payload: unknown,
  ) {}
}

/** In JSON text, a key that starts with the prefix of tags. */
const TAG = /[{,]"\$rt:(?:[^"\\]|\\.)*":/;
const CODEC_TAG = /"\$rt:codec:([\w.-]+)":/g;

/**
 * The command reads and writes values as they are stored, where a Date is `{ "$rt:date": … }`.
 * That loses nothing, and needs none of the app's code.
 */
export class StoredForm {
  /** The list for the history to use. It grows by a stand-in for each codec that turns up. */
  readonly codecs: Codec[];
  private readonly reader;

  constructor(known: readonly Codec[] = []) {
    this.codecs = [...known];
    this.reader = contextOf(createHistory({ storage: "memory:", codecs: this.codecs })).reader;
  }

  /** Gets ready for the codecs that this JSON text names. */
  expect(text: string): void {
    for (const [, name = ""] of text.matchAll(CODEC_TAG)) {
      if (this.codecs.some((codec) => codec.name === name)) continue;
      this.codecs.push({
        name,
        test: (value) => value instanceof Unopened && value.codec === name,
        encode: (value) => (value as Unopened).payload,
        decode: (payload) => new Unopened(name, payload),
      });
    }
  }

  /** A tag counts only if it would be stored just as it is written. */
  decode(tree: Json): unknown {
    const data = JSON.stringify({ value: tree });
    if (!TAG.test(data)) return tree;
    this.expect(data);
    try {
      const { value } = this.reader.decode({ data } as StoredRevision, "data");
      if (equal(this.encode(value), tree)) return value;
    } catch {
      // The library's message would blame a stored revision.
    }
    throw new Failure(
      "input",
      "a key that starts with $rt: is not a tag as revtrail writes them.",
      'A Date, for one, is { "$rt:date": "2024-03-01T09:30:00.000Z" }.',
    );
  }

  revision({ changes, ...revision }: Revision, { patch = false } = {}): PlainRevision {
    return {
      ...revision,
      at: revision.at.toISOString(),
      data: this.encode(revision.data) as JsonObject,
      meta: this.encode(revision.meta) as JsonObject,
      ...(patch && { changes: changes ? this.changes(changes) : null }),
    };
  }

  changes(changes: Change[]): PlainChange[] {
    return changes.map(({ op, path, value, old }) => ({
      op,
      path,
      ...(op !== "remove" && { value: this.encode(value) }),
      ...(op !== "add" && { old: this.encode(old) }),
    }));
  }

  private encode(value: unknown): Json {
    return encode("The value", value, this.codecs, { maxBytes: Infinity }).tree;
  }
}
