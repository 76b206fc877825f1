import { createReadStream } from "node:fs";
import { describeSystemError } from "../explain.js";
import { badInput, Failure } from "../failure.js";
import { gunzipIfCompressed } from "./gunzip.js";

/** The file name that stands for standard input. */
const STDIN = "-";
/** How many bytes it takes to detect the encoding. */
const SIGNATURE_BYTES = 4;
const LF = 0x0a;

export interface Input {
  /** The name of the file, or "standard input". */
  source: string;
  /** In pieces of any length, which need not end where a line does. Every line break is an LF. */
  text: AsyncIterable<string>;
}

type Encoding = "UTF-8" | "UTF-16LE" | "UTF-16BE";

/** Returns the named files, or standard input if there are none. Each is opened when it is read. */
export function inputsOf(files: string[]): Input[] {
  if (files.length === 0 && process.stdin.isTTY)
    throw new Failure("usage", "Name a file to read, or pipe one in.");
  return (files.length > 0 ? files : [STDIN]).map((file) => {
    const source = file === STDIN ? "standard input" : file;
    const bytes = gunzipIfCompressed(source, readBytes(file, source));
    return { source, text: decodeText(source, bytes) };
  });
}

async function* readBytes(file: string, source: string): AsyncGenerator<Buffer> {
  try {
    yield* file === STDIN ? process.stdin : createReadStream(file);
  } catch (error) {
    throw new Failure("badInput", `Cannot read ${source}: ${describeSystemError(error)}.`);
  }
}

/** Decodes each chunk as it arrives, so that memory use does not depend on the length of a line. */
export async function* decodeText(
  source: string,
  chunks: AsyncIterable<Buffer>,
): AsyncGenerator<string> {
  let decoder: Decoder | undefined;
  let unread: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    unread = Buffer.concat([unread, chunk]);
    if (!decoder && unread.length < SIGNATURE_BYTES) continue;
    decoder ??= new Decoder(source, detectEncoding(source, unread));
    yield* decoder.decode(unread, { isLast: false });
    unread = Buffer.alloc(0);
  }
  decoder ??= new Decoder(source, detectEncoding(source, unread));
  yield* decoder.decode(unread, { isLast: true });
}

class Decoder {
  private readonly decoder;
  private line = 1;
  private isAtLineStart = true;
  /** The CRs at the end of the text so far. They wait, because an LF may follow. */
  private heldCrs = "";

  constructor(
    private readonly source: string,
    private readonly encoding: Encoding,
  ) {
    this.decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  }

  /** If some bytes are invalid, it yields the lines before them, and then throws. */
  *decode(bytes: Buffer, { isLast }: { isLast: boolean }): Generator<string> {
    let text = "";
    let isValid = true;
    try {
      for (const line of this.splitAfterLf(bytes)) {
        text += this.decoder.decode(line, { stream: true });
      }
      if (isLast) text += this.decoder.decode();
    } catch {
      isValid = false;
    }
    yield this.normalise(text);
    if (isValid) return;
    throw badInput(
      { source: this.source, line: this.line },
      `the text is not valid ${this.encoding}.`,
      "It may be in a legacy code page, such as Windows-1252, or cut off. Save it as UTF-8.",
    );
  }

  /** This is only so that an error has the right line. The decoder copes with a cut anywhere. */
  private *splitAfterLf(bytes: Buffer): Generator<Buffer> {
    const bytesToLineEnd = this.encoding === "UTF-16LE" ? 2 : 1;
    for (let start = 0; start < bytes.length;) {
      const index = bytes.indexOf(LF, start);
      const end = index < 0 ? bytes.length : index + bytesToLineEnd;
      yield bytes.subarray(start, end);
      start = end;
    }
  }

  /** Makes each line break an LF, and drops byte-order marks. Joined files have one each. */
  private normalise(decoded: string): string {
    const all = this.heldCrs + decoded;
    // A CRLF file that was converted a second time has CR CR LF.
    this.heldCrs = /\r*$/.exec(all.slice(-2))![0];
    let text = all.slice(0, all.length - this.heldCrs.length);
    if (text === "") return text;
    if (this.isAtLineStart) text = text.replace(/^\ufeff/, "");
    text = text.replace(/(?:\r{0,2}\n|\r)\ufeff?/g, "\n");
    this.isAtLineStart = text.endsWith("\n");
    this.line += countLineBreaks(text);
    return text;
  }
}

function countLineBreaks(text: string): number {
  let count = 0;
  for (let index = text.indexOf("\n"); index >= 0; index = text.indexOf("\n", index + 1)) count++;
  return count;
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
  if (isLittleEndian) return "UTF-16LE";
  return isBigEndian ? "UTF-16BE" : "UTF-8";
}
