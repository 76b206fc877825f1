import type { Json } from "@revtrail/entry";
import { JsonError, JsonParser, START, TOO_LONG_HINT } from "./json.js";

/** Several times the size of the largest record, because indenting and escapes add to its text. */
export const MAX_VALUE_LENGTH = 32_000_000;
export const TOO_LONG = "is too long: it has over 32 million characters.";
/** An error this close to the end of the text may come from a token that is cut in two. */
const TOKEN_LENGTH = 1000;

interface Parsed {
  value: Json;
  /** The value as it is written. */
  text: string;
  /** The line on which it starts. */
  line: number;
}

/**
 * Parses JSON that arrives in pieces, and holds little more than one value of it. When the parser
 * fails, the cause may be that the rest has not arrived. So it reads more, and tries again.
 */
export class JsonStream {
  private readonly pieces: AsyncIterator<string>;
  private text = "";
  private cursor = START;
  private hasEnded = false;
  /** The line of the top-level array's bracket, while that is open. */
  private openBrackets: number[] = [];

  constructor(pieces: AsyncIterable<string>) {
    this.pieces = pieces[Symbol.asyncIterator]();
  }

  /** Yields any number of values, one after another. A top-level array counts as its items. */
  async *values(): AsyncGenerator<Parsed> {
    while (await this.peek()) {
      if (!(await this.skipIfNext("["))) {
        yield await this.readValue();
        continue;
      }
      this.openBrackets = [this.cursor.line];
      const isEmpty = (await this.peek()) === "]";
      if (!isEmpty) {
        yield await this.readValue();
        while (await this.skipIfNext(",")) yield await this.readValue();
      }
      await this.parse((parser) => {
        if (!parser.skipIfNext("]")) throw parser.unexpected('"," or "]"');
      });
      this.openBrackets = [];
    }
  }

  /** Skips white space, and returns the next character. Returns "" at the end of the input. */
  async peek(): Promise<string> {
    while (true) {
      const parser = this.createParser();
      const next = parser.peek();
      this.cursor = parser.cursor;
      if (next || this.hasEnded) return next;
      await this.readMore();
    }
  }

  async close(): Promise<void> {
    await this.pieces.return?.();
  }

  private async skipIfNext(character: string): Promise<boolean> {
    if ((await this.peek()) !== character) return false;
    this.cursor = { ...this.cursor, index: this.cursor.index + 1 };
    return true;
  }

  private async readValue(): Promise<Parsed> {
    await this.peek();
    return this.parse((parser) => {
      const { index, line } = parser.cursor;
      const value = parser.readValue();
      return { value, text: this.text.slice(index, parser.cursor.index), line };
    });
  }

  /** Repeats `step` from the same place, until more text cannot change its outcome. */
  private async parse<Result>(step: (parser: JsonParser) => Result): Promise<Result> {
    while (true) {
      const parser = this.createParser();
      const charactersLeft = () => this.text.length - parser.cursor.index;
      try {
        const result = step(parser);
        // A number at the very end may have more digits to come.
        if (this.hasEnded || charactersLeft() > 0) {
          this.cursor = parser.cursor;
          return result;
        }
      } catch (error) {
        if (this.hasEnded || charactersLeft() > TOKEN_LENGTH) throw error;
      }
      const isAtLimit = this.text.length - this.cursor.index > MAX_VALUE_LENGTH;
      if (isAtLimit) throw new JsonError(this.cursor.line, `the value ${TOO_LONG}`, TOO_LONG_HINT);
      await this.readMore();
    }
  }

  private createParser(): JsonParser {
    return new JsonParser(this.text, this.cursor, [...this.openBrackets]);
  }

  /** Drops the text that is parsed, and doubles the rest, so that a long value takes few tries. */
  private async readMore(): Promise<void> {
    const { index, line, lineStart } = this.cursor;
    this.text = this.text.slice(index);
    this.cursor = { index: 0, line, lineStart: lineStart - index };

    const wantedLength = Math.min(this.text.length * 2, MAX_VALUE_LENGTH);
    while (!this.hasEnded && this.text.length <= wantedLength) {
      const piece = await this.pieces.next();
      if (piece.done) this.hasEnded = true;
      else this.text += piece.value;
    }
  }
}
