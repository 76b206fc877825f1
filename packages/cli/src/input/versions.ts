import { keyText } from "@revtrail/adapter-kit";
import type { History, Json } from "@revtrail/entry";
import { explainAt } from "../explain.js";
import type { Place } from "../failure.js";
import { toEntry, type Entry, type EntryRules } from "./entries.js";
import { readValues } from "./read.js";
import { Spool } from "./spool.js";
import type { Input } from "./text.js";

/** One version of a record, and where it was read. */
export interface Version extends Entry {
  place: Place;
  /** The record's type and id, as one text. */
  key: string;
  /** Finds it again, with `Versions.at`. */
  offset: number;
  /** About how many characters it had in the input. */
  length: number;
}

type Spooled = [inputIndex: number, line: number, key: string, value: Json];

/**
 * All the versions in the input, in its order. They are first checked and then stored, but a pipe
 * can be read only once, and a file may change in between. So they are kept in a spool.
 */
export class Versions {
  /** How many there are, without the skipped ones. */
  count = 0;
  skipped = 0;
  private isSkipped?: (version: Version) => boolean;
  private readonly spool = new Spool();

  constructor(
    private readonly inputs: Input[],
    private readonly rules: EntryRules,
  ) {}

  /** Reads the input to its end. `history` only finds the keys, and its storage is not used. */
  async load(history: History): Promise<void> {
    for (const [index, input] of this.inputs.entries()) {
      for await (const { value, text, place } of readValues(input)) {
        const key = this.keyOf(history, value, place);
        this.spool.add(`[${index},${place.line},${JSON.stringify(key)},${text}]`);
        this.count++;
      }
    }
  }

  *[Symbol.iterator](): Generator<Version> {
    for (const offset of this.spool.offsets()) {
      const version = this.at(offset);
      if (!this.isSkipped?.(version)) yield version;
    }
  }

  /** Leaves these versions out from now on. Call it only once. */
  skip(isSkipped: (version: Version) => boolean): void {
    for (const version of this) if (isSkipped(version)) this.skipped++;
    this.count -= this.skipped;
    this.isSkipped = isSkipped;
  }

  at(offset: number): Version {
    const text = this.spool.textAt(offset);
    const [inputIndex, line, key, value] = JSON.parse(text) as Spooled;
    const place = { source: this.inputs[inputIndex]!.source, line };
    return { ...toEntry(value, this.rules), place, key, offset, length: text.length };
  }

  close(): void {
    this.spool.close();
  }

  private keyOf(history: History, value: Json, place: Place): string {
    try {
      const { record, options } = toEntry(value, this.rules);
      return keyText(history.of(record, { type: options.type, id: options.id }));
    } catch (error) {
      throw explainAt(place, error);
    }
  }
}
