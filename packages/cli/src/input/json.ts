import type { Json, JsonObject } from "@revtrail/values";

/** Counted within the lines that were given, from 0. */
export class JsonError extends Error {
  constructor(
    readonly row: number,
    message: string,
    readonly hint?: string,
  ) {
    super(message);
  }
}

/** Far beyond what a record may have, and far from the end of the stack. */
const MAX_DEPTH = 500;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?(?![\w.])/y;
const LITERAL = /(?:true|false|null)\b/y;

/** Whether all of `text` is a number, true, false or null. */
export function isScalar(text: string): boolean {
  return [NUMBER, LITERAL].some((form) => matchAt(form, text, 0) === text);
}

/** Exactly one value. */
export function parseJson(text: string): Json {
  const parser = new JsonParser([text]);
  const value = parser.value();
  if (parser.peek()) throw parser.unexpected("nothing more");
  return value;
}

/** Any number of values, one after another. An array at the top stands for its items. */
export function parseValues(lines: string[]): { value: Json; row: number }[] {
  const parser = new JsonParser(lines);
  const values: { value: Json; row: number }[] = [];
  const next = () => {
    parser.peek();
    values.push({ row: parser.row, value: parser.value() });
  };
  while (parser.peek()) {
    if (parser.peek() === "[") parser.sequence("]", next);
    else next();
  }
  return values;
}

/** `JSON.parse` rounds numbers and drops repeated keys in silence, and names no line. This does not. */
class JsonParser {
  row = 0;
  private column = 0;
  /** The rows on which the brackets that are still open stand. */
  private readonly open: number[] = [];

  constructor(private readonly lines: string[]) {}

  private get line(): string {
    return this.lines[this.row] ?? "";
  }

  /** Moves to the next character that is not white space. Gives "" at the end. */
  peek(): string {
    for (; this.row < this.lines.length; this.row++, this.column = 0) {
      for (const { line } = this; this.column < line.length; this.column++) {
        if (!" \t\r\n".includes(line[this.column]!)) return line[this.column]!;
      }
    }
    return "";
  }

  value(): Json {
    const first = this.peek();
    if (first === '"') return this.string();
    if (first === "{") return this.object();
    if (first === "[") return this.array();
    const literal = this.take(LITERAL);
    if (literal) return JSON.parse(literal) as Json;
    const number = this.take(NUMBER);
    if (number) return this.exact(number);
    throw this.unexpected("a value");
  }

  /** From an opening bracket to `close`, with commas between the items. */
  sequence(close: string, item: () => void): void {
    if (this.open.push(this.row) > MAX_DEPTH) throw this.error("the JSON is nested too deeply.");
    this.column++;
    if (!this.skip(close)) {
      do item();
      while (this.skip(","));
      if (!this.skip(close)) throw this.unexpected(`"," or "${close}"`);
    }
    this.open.pop();
  }

  private array(): Json[] {
    const items: Json[] = [];
    this.sequence("]", () => items.push(this.value()));
    return items;
  }

  private object(): JsonObject {
    const members = new Map<string, Json>();
    this.sequence("}", () => {
      if (this.peek() !== '"') throw this.unexpected("a key in double quotes");
      const key = this.string();
      if (members.has(key))
        throw this.error(`the key ${JSON.stringify(key)} is repeated.`, "Keep one of the two.");
      if (!this.skip(":")) throw this.unexpected('":"');
      members.set(key, this.value());
    });
    return Object.fromEntries(members);
  }

  private string(): string {
    const { line, column: start } = this;
    const broken = (cause: string) =>
      this.error(`broken JSON: the string at column ${start + 1} ${cause}.`);
    let end = start + 1;
    while (end < line.length && line[end] !== '"') end += line[end] === "\\" ? 2 : 1;
    if (end >= line.length) throw broken("does not end on its line");
    this.column = end + 1;
    try {
      return JSON.parse(line.slice(start, this.column)) as string;
    } catch {
      throw broken("has a bad \\ escape, or a raw tab or control code");
    }
  }

  private exact(text: string): number {
    const number = Number(text);
    const refuse = (cause: string) =>
      this.error(`the number ${text} ${cause}.`, "Put it in quotes to keep it as text.");
    if (/^-?\d+$/.test(text) && (text.length > 17 || BigInt(text) ** 2n > 2n ** 106n))
      throw refuse("is beyond 2^53, where integers lose digits");
    if (!Number.isFinite(number)) throw refuse("is too large");
    if (digitsOf(text) !== digitsOf(String(number))) throw refuse(`would become ${number}`);
    return number;
  }

  private skip(char: string): boolean {
    if (this.peek() !== char) return false;
    this.column++;
    return true;
  }

  private take(form: RegExp): string | undefined {
    const token = matchAt(form, this.line, this.column);
    this.column += token?.length ?? 0;
    return token;
  }

  unexpected(wanted: string): JsonError {
    const opened = this.open.at(-1) ?? this.row;
    if (!this.peek())
      return new JsonError(opened, "broken JSON: what starts here is cut off before its end.");
    const found = matchAt(/[\w.+-]{1,20}|./suy, this.line, this.column)!;
    const shown = /^[!-~]+$/.test(found) ? `\`${found}\`` : codePointOf(found);
    const unclosed = this.column === 0 && found === "{" && opened < this.row;
    return this.error(
      `broken JSON: expected ${wanted} at column ${this.column + 1}, but found ${shown}.`,
      unclosed ? "The line before may be cut short." : undefined,
    );
  }

  private error(message: string, hint?: string): JsonError {
    return new JsonError(this.row, message, hint);
  }
}

function matchAt(form: RegExp, text: string, index: number): string | undefined {
  form.lastIndex = index;
  return form.exec(text)?.[0];
}

/** The significant digits, which are the same in 1.50, 15e-1 and 0.015. */
function digitsOf(number: string): string {
  return number.replace(/e.*|\D/gi, "").replace(/^0+|(?<!0)0+$/g, "");
}

function codePointOf(char: string): string {
  return `${char} (U+${char.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0")})`;
}
