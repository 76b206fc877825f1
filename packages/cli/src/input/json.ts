import type { Json } from "@revtrail/entry";
import type { JsonObject } from "../objects.js";

// `JSON.parse` silently rounds numbers and drops repeated keys, and its errors name no line.
// This parser refuses such input, and says where the problem is.

export class JsonError extends Error {
  constructor(
    readonly line: number,
    message: string,
    readonly hint?: string,
  ) {
    super(message);
  }
}

/** Where a parser is. Lines are counted from 1. */
export interface Cursor {
  /** An index into the text. */
  index: number;
  line: number;
  /** The index at which that line starts. It is negative if the line began before the text. */
  lineStart: number;
}

export const START: Cursor = { index: 0, line: 1, lineStart: 0 };

/**
 * A record has at most 4 MiB, and this leaves room for its meta. Beyond that the parser stops,
 * because millions of small values take far more memory than their text.
 */
const MAX_STRUCTURE_BYTES = 4.25 * 1024 * 1024;
export const TOO_LONG_HINT =
  "A record has at most 4 MiB. For many records, use one line for each, or a top-level array.";

/** Much deeper than a record may be, but not deep enough to overflow the stack. */
const MAX_DEPTH = 500;
const MAX_EXACT_INTEGER = 2n ** 53n;
/** The most digits that `toPrecision` returns. */
const MAX_PRECISION = 100;
const WHITE_SPACE = " \t\r\n";
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?(?![\w.])/y;
const LITERAL = /(?:true|false|null)\b/y;
const WORD_OR_CHARACTER = /[\w.+-]{1,20}|./suy;

/** Whether `text` is a number, true, false or null, or starts as a string, array or object does. */
export function looksLikeJson(text: string): boolean {
  const isScalar = [NUMBER, LITERAL].some((pattern) => matchAt(pattern, text, 0) === text);
  return isScalar || /^["[{]/.test(text);
}

/** Parses exactly one value. */
export function parseJson(text: string): Json {
  const parser = new JsonParser(text);
  const value = parser.readValue();
  if (parser.peek()) throw parser.unexpected("nothing more");
  return value;
}

export class JsonParser {
  private index: number;
  private line: number;
  private lineStart: number;
  /** The least that the values read so far take when stored, without the text of strings. */
  private structureBytes = 0;

  /** @param openBrackets The line of each bracket that is still open, the innermost last. */
  constructor(
    private readonly text: string,
    start = START,
    private readonly openBrackets: number[] = [],
  ) {
    this.index = start.index;
    this.line = start.line;
    this.lineStart = start.lineStart;
  }

  get cursor(): Cursor {
    return { index: this.index, line: this.line, lineStart: this.lineStart };
  }

  private get column(): number {
    return this.index - this.lineStart + 1;
  }

  /**
   * Skips white space, and returns the next character without consuming it. Returns "" at the end.
   */
  peek(): string {
    for (; this.index < this.text.length; this.index++) {
      const character = this.text[this.index]!;
      if (!WHITE_SPACE.includes(character)) return character;
      if (character === "\n") {
        this.line++;
        this.lineStart = this.index + 1;
      }
    }
    return "";
  }

  readValue(): Json {
    const first = this.peek();
    this.addStructure('"{['.includes(first) ? '"",'.length : "0,".length);
    if (first === '"') return this.readString();
    if (first === "{") return this.readObject();
    if (first === "[") return this.readArray();
    const literal = this.readToken(LITERAL);
    if (literal) return JSON.parse(literal) as Json;
    const number = this.readToken(NUMBER);
    if (number) return this.toExactNumber(number);
    throw this.unexpected("a value");
  }

  /** Reads from an opening bracket to its closing one, and calls `readItem` at each item. */
  private readItems(closingBracket: string, readItem: () => void): void {
    this.openBrackets.push(this.line);
    if (this.openBrackets.length > MAX_DEPTH) throw this.error("the JSON is nested too deeply.");
    this.index++;
    const isEmpty = this.skipIfNext(closingBracket);
    if (!isEmpty) {
      readItem();
      while (this.skipIfNext(",")) readItem();
      if (!this.skipIfNext(closingBracket)) throw this.unexpected(`"," or "${closingBracket}"`);
    }
    this.openBrackets.pop();
    if (!isEmpty) this.structureBytes--; // the last item has no comma
  }

  private readArray(): Json[] {
    const items: Json[] = [];
    this.readItems("]", () => items.push(this.readValue()));
    return items;
  }

  private readObject(): JsonObject {
    const members = new Map<string, Json>();
    this.readItems("}", () => {
      if (this.peek() !== '"') throw this.unexpected("a key in double quotes");
      const key = this.readString();
      this.addStructure(key.length + '"":'.length);
      if (members.has(key))
        throw this.error(`the key ${JSON.stringify(key)} is repeated.`, "Keep one of the two.");
      if (!this.skipIfNext(":")) throw this.unexpected('":"');
      members.set(key, this.readValue());
    });
    return Object.fromEntries(members);
  }

  private readString(): string {
    const { text, index: start, column } = this;
    const badString = (problem: string) =>
      this.error(`broken JSON: the string at column ${column} ${problem}.`);
    let end = start + 1;
    while (end < text.length && text[end] !== '"' && text[end] !== "\n") {
      const isEscape = text[end] === "\\" && text[end + 1] !== "\n";
      end += isEscape ? 2 : 1;
    }
    this.index = end;
    if (text[end] !== '"') throw badString("does not end on its line");
    this.index++;
    try {
      return JSON.parse(text.slice(start, this.index)) as string;
    } catch {
      throw badString("has a bad \\ escape, or a raw tab or control code");
    }
  }

  private toExactNumber(text: string): number {
    const number = Number(text);
    const badNumber = (problem: string) =>
      this.error(`the number ${text} ${problem}.`, "Put it in quotes to keep it as text.");
    if (isHugeInteger(text)) throw badNumber("is beyond 2^53, where integers lose digits");
    if (!Number.isFinite(number)) throw badNumber("is too large");
    if (!spells(text, number)) throw badNumber(`would become ${number}`);
    return number;
  }

  /** Consumes `character` if it comes next, and returns whether it did. */
  skipIfNext(character: string): boolean {
    if (this.peek() !== character) return false;
    this.index++;
    return true;
  }

  private readToken(pattern: RegExp): string | undefined {
    const token = matchAt(pattern, this.text, this.index);
    this.index += token?.length ?? 0;
    return token;
  }

  private addStructure(bytes: number): void {
    this.structureBytes += bytes;
    if (this.structureBytes <= MAX_STRUCTURE_BYTES) return;
    throw this.error("the value is too long: it has over 4 MiB.", TOO_LONG_HINT);
  }

  unexpected(expected: string): JsonError {
    const openedAt = this.openBrackets.at(-1) ?? this.line;
    const isAtEnd = !this.peek();
    if (isAtEnd)
      return new JsonError(openedAt, "broken JSON: the value that starts here is cut off.");

    const found = matchAt(WORD_OR_CHARACTER, this.text, this.index)!;
    // In JSON Lines, this means that a new record starts before the previous one has ended.
    const startsNewRecord = found === "{" && this.column === 1 && openedAt < this.line;
    return this.error(
      `broken JSON: expected ${expected} at column ${this.column}, but found ${quote(found)}.`,
      startsNewRecord ? "The previous line may be cut off." : undefined,
    );
  }

  private error(message: string, hint?: string): JsonError {
    return new JsonError(this.line, message, hint);
  }
}

/** `pattern` must have the sticky flag, so that it matches only at `index`. */
function matchAt(pattern: RegExp, text: string, index: number): string | undefined {
  pattern.lastIndex = index;
  return pattern.exec(text)?.[0];
}

/** Whether `text` is an integer whose absolute value is above 2^53. */
function isHugeInteger(text: string): boolean {
  const digits = /^-?(\d+)$/.exec(text)?.[1];
  if (digits === undefined) return false;
  // Compare the lengths first, because BigInt is slow on a very long text.
  const hasMoreDigits = digits.length > String(MAX_EXACT_INTEGER).length;
  return hasMoreDigits || BigInt(digits) > MAX_EXACT_INTEGER;
}

/**
 * Whether `text` is what a program prints for this double, at some precision. So 0.10000000000000001
 * spells 0.1, as `%.17g` prints it, while 0.10000000000000002 spells the next double.
 */
function spells(text: string, number: number): boolean {
  const digits = significantDigits(text);
  if (digits === significantDigits(String(number))) return true;
  if (digits.length > MAX_PRECISION) return false;
  const roundedTo = (precision: number) => significantDigits(number.toPrecision(precision));
  // JavaScript rounds a tie up. C rounds it to the even digit, which may be down.
  const isTieRoundedDown = digits.length >= 17 && roundedTo(MAX_PRECISION) === `${digits}5`;
  return isTieRoundedDown || digits === roundedTo(digits.length);
}

/** Returns "15" for each of 1.50, 15e-1 and 0.015. */
function significantDigits(number: string): string {
  const digitsBeforeExponent = number.replace(/e.*|\D/gi, "");
  // The look-behind stops the search from starting again at each zero of a long run.
  return digitsBeforeExponent.replace(/^0+|(?<!0)0+$/g, "");
}

/** Adds the code point to a character that may be invisible, or may look like another one. */
function quote(token: string): string {
  const isVisibleAscii = /^[!-~]+$/.test(token);
  if (isVisibleAscii) return `\`${token}\``;
  const hex = token.codePointAt(0)!.toString(16).toUpperCase();
  return `${token} (U+${hex.padStart(4, "0")})`;
}
