import { createReadStream } from "node:fs";
import { describeSystemError } from "../explain.js";
import { badInput, Failure } from "../failure.js";

/** The file name that stands for standard input. */
const STDIN = "-";
/** How many bytes it takes to detect the encoding. */
const SIGNATURE_BYTES = 4;

export interface Input {
  /** The name of the file, or "standard input". */
  source: string;
  /** Every line, including blank ones, without its line break. */
  lines: AsyncIterable<string>;
}

interface Encoding {
  name: string;
  decode(bytes: Buffer): string;
  newline: Buffer;
}

/** Returns the named files, or standard input if there are none. Each is opened when it is read. */
export function inputsOf(files: string[]): Input[] {
  if (files.length === 0 && process.stdin.isTTY)
    throw new Failure("usage", "Name a file to read, or pipe one in.");
  return (files.length > 0 ? files : [STDIN]).map((file) => {
    const source = file === STDIN ? "standard input" : file;
    return { source, lines: decodeLines(source, readBytes(file, source)) };
  });
}

async function* readBytes(file: string, source: string): AsyncGenerator<Buffer> {
  try {
    yield* file === STDIN ? process.stdin : createReadStream(file);
  } catch (error) {
    throw new Failure("badInput", `Cannot read ${source}: ${describeSystemError(error)}.`);
  }
}

/** Decodes one line at a time, so that an error can name its line and memory use stays low. */
export async function* decodeLines(
  source: string,
  chunks: AsyncIterable<Buffer>,
): AsyncGenerator<string> {
  let line = 0;
  for await (const { bytes, encoding } of splitLines(source, chunks)) {
    let text: string;
    try {
      // This drops a byte-order mark from every line, because joined files have one each.
      text = encoding.decode(bytes);
    } catch {
      throw badInput(
        { source, line: line + 1 },
        `the text is not valid ${encoding.name}.`,
        "It may be in a legacy code page, such as Windows-1252, or cut off. Save it as UTF-8.",
      );
    }
    // A CR at the end is part of CRLF. Any other CR is a line break of its own.
    for (const part of text.replace(/\r+$/, "").split("\r")) {
      line++;
      yield part;
    }
  }
}

/** Yields the bytes between one LF and the next. */
async function* splitLines(
  source: string,
  chunks: AsyncIterable<Buffer>,
): AsyncGenerator<{ bytes: Buffer; encoding: Encoding }> {
  let encoding: Encoding | undefined;
  /** The part of the current line that came in earlier chunks. */
  let lineParts: Buffer[] = [];
  /** The bytes that have not yet been searched for a newline. */
  let unread: Buffer = Buffer.alloc(0);

  for await (const chunk of chunks) {
    unread = Buffer.concat([unread, chunk]);
    if (!encoding && unread.length < SIGNATURE_BYTES) continue;
    encoding ??= detectEncoding(source, unread);
    const { newline } = encoding;

    let start = 0;
    let end = indexOfNewline(unread, newline, start);
    while (end >= 0) {
      yield { bytes: Buffer.concat([...lineParts, unread.subarray(start, end)]), encoding };
      lineParts = [];
      start = end + newline.length;
      end = indexOfNewline(unread, newline, start);
    }
    // A chunk of UTF-16 may end with half of a code unit. That byte waits for the next chunk.
    const endOfWholeUnits = unread.length - (unread.length % newline.length);
    lineParts.push(unread.subarray(start, endOfWholeUnits));
    unread = unread.subarray(endOfWholeUnits);
  }
  const bytes = Buffer.concat([...lineParts, unread]);
  if (bytes.length > 0) yield { bytes, encoding: encoding ?? detectEncoding(source, bytes) };
}

/** In UTF-16, a match at an odd offset is not a newline, but the halves of two other characters. */
function indexOfNewline(bytes: Buffer, newline: Buffer, from: number): number {
  let index = bytes.indexOf(newline, from);
  while (index >= 0 && index % newline.length !== 0) index = bytes.indexOf(newline, index + 1);
  return index;
}

/**
 * JSON starts with an ASCII character, so zero bytes reveal UTF-16 even without a byte-order mark.
 */
function detectEncoding(source: string, start: Buffer): Encoding {
  const hex = start.toString("hex", 0, SIGNATURE_BYTES);
  const isGzip = hex.startsWith("1f8b");
  const hasTwoZeroBytes = hex.startsWith("0000") || hex.slice(4) === "0000";
  const isLittleEndian = hex.startsWith("fffe") || start[1] === 0;
  const isBigEndian = hex.startsWith("feff") || start[0] === 0;

  const place = { source, line: 1 };
  if (isGzip) throw badInput(place, "it is compressed.", "Pipe it through gunzip.");
  if (hasTwoZeroBytes) throw badInput(place, "it is UTF-32, or not text.", "Save it as UTF-8.");
  if (isLittleEndian) return createEncoding("UTF-16LE", [0x0a, 0]);
  if (isBigEndian) return createEncoding("UTF-16BE", [0, 0x0a]);
  return createEncoding("UTF-8", [0x0a]);
}

function createEncoding(name: string, newline: number[]): Encoding {
  const decoder = new TextDecoder(name, { fatal: true });
  return { name, decode: (bytes) => decoder.decode(bytes), newline: Buffer.from(newline) };
}
