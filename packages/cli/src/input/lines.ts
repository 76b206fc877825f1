import { createReadStream } from "node:fs";
import { causeOf } from "../explain.js";
import { badInput, Failure } from "../failure.js";

/** The name that stands for standard input. */
const STDIN = "-";

export interface Input {
  source: string;
  /** Every line, blank ones too, without its line break. */
  lines: AsyncIterable<string>;
}

/** The named files, or else standard input. Each is opened when its lines are asked for. */
export function inputsOf(files: string[]): Input[] {
  if (files.length === 0 && process.stdin.isTTY)
    throw new Failure("usage", "Name a file to read, or pipe one in.");
  return (files.length > 0 ? files : [STDIN]).map((file) => {
    const source = file === STDIN ? "standard input" : file;
    return { source, lines: decodeLines(source, bytesOf(file, source)) };
  });
}

async function* bytesOf(file: string, source: string): AsyncGenerator<Buffer> {
  try {
    yield* file === STDIN ? process.stdin : createReadStream(file);
  } catch (error) {
    throw new Failure("input", `Cannot read ${source}: ${causeOf(error)}.`);
  }
}

/** Decodes line by line, so that a bad byte can be placed and no file is ever held whole. */
export async function* decodeLines(
  source: string,
  chunks: AsyncIterable<Buffer>,
): AsyncGenerator<string> {
  let line = 0;
  for await (const { bytes, encoding } of splitLines(source, chunks)) {
    let text: string;
    try {
      // This drops a byte-order mark from every line, as files that were joined have one each.
      text = encoding.decoder.decode(bytes);
    } catch {
      throw badInput(
        { source, line: line + 1 },
        `the text is not valid ${encoding.decoder.encoding.toUpperCase()}.`,
        "It may be in a legacy code page, such as Windows-1252, or cut short. Save it as UTF-8.",
      );
    }
    for (const part of text.replace(/\r+$/, "").split("\r")) {
      line++;
      yield part;
    }
  }
}

const encodingOf = (name: string, ...newline: number[]) => ({
  decoder: new TextDecoder(name, { fatal: true }),
  newline: Buffer.from(newline),
});
type Encoding = ReturnType<typeof encodingOf>;

const SIGNATURE_BYTES = 4;

/** JSON starts with an ASCII character, so zero bytes give UTF-16 away even with no mark. */
function detect(source: string, start: Buffer): Encoding {
  const hex = start.toString("hex", 0, SIGNATURE_BYTES);
  const refuse = (cause: string, hint: string) => badInput({ source, line: 1 }, cause, hint);
  if (hex.startsWith("1f8b")) throw refuse("it is compressed.", "Pipe it through gunzip.");
  if (/^(0000|....0000)/.test(hex)) throw refuse("it is UTF-32, or not text.", "Save it as UTF-8.");
  if (/^(fffe|..00)/.test(hex)) return encodingOf("utf-16le", 0x0a, 0);
  if (/^(feff|00)/.test(hex)) return encodingOf("utf-16be", 0, 0x0a);
  return encodingOf("utf-8", 0x0a);
}

async function* splitLines(
  source: string,
  chunks: AsyncIterable<Buffer>,
): AsyncGenerator<{ bytes: Buffer; encoding: Encoding }> {
  let encoding: Encoding | undefined;
  /** The line so far, and the bytes after it that are too few to be looked at yet. */
  let parts: Buffer[] = [];
  let unread: Buffer = Buffer.alloc(0);

  for await (const chunk of chunks) {
    unread = Buffer.concat([unread, chunk]);
    if (!encoding && unread.length < SIGNATURE_BYTES) continue;
    encoding ??= detect(source, unread);
    const { newline } = encoding;
    let start = 0;
    for (let at = -1; (at = unread.indexOf(newline, at + 1)) >= 0;) {
      if (at % newline.length !== 0) continue; // the halves of two other characters
      yield { bytes: Buffer.concat([...parts, unread.subarray(start, at)]), encoding };
      [parts, start] = [[], at + newline.length];
    }
    const end = unread.length - (unread.length % newline.length);
    parts.push(unread.subarray(start, end));
    unread = unread.subarray(end);
  }
  const bytes = Buffer.concat([...parts, unread]);
  if (bytes.length > 0) yield { bytes, encoding: encoding ?? detect(source, bytes) };
}
