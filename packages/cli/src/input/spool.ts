import { randomUUID } from "node:crypto";
import { appendFileSync, closeSync, openSync, readSync, unlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describeSystemError } from "../explain.js";
import { Failure } from "../failure.js";

/** So small input needs no writable disk. */
const MAX_BYTES_IN_MEMORY = 4 * 1024 * 1024;
/** Each text is written after its length. */
const LENGTH_BYTES = 4;

/** A list of texts that can be read many times, and moves to a temporary file when it is large. */
export class Spool {
  private file: number | undefined;
  private bytesInFile = 0;
  /** What comes after the end of the file. A text is never split between the two. */
  private readonly tail = Buffer.allocUnsafe(MAX_BYTES_IN_MEMORY);
  private bytesInTail = 0;

  add(text: string): void {
    const bytes = Buffer.allocUnsafe(LENGTH_BYTES + Buffer.byteLength(text));
    bytes.writeUInt32LE(bytes.length - LENGTH_BYTES);
    bytes.write(text, LENGTH_BYTES);
    if (this.bytesInTail + bytes.length <= this.tail.length) {
      this.bytesInTail += bytes.copy(this.tail, this.bytesInTail);
      return;
    }
    this.appendToFile(this.tail.subarray(0, this.bytesInTail));
    this.bytesInTail = 0;
    this.appendToFile(bytes);
  }

  /** Yields where each text is, in the order in which they were added. */
  *offsets(): Generator<number> {
    const end = this.bytesInFile + this.bytesInTail;
    for (let offset = 0; offset < end; offset += LENGTH_BYTES + this.lengthAt(offset)) yield offset;
  }

  textAt(offset: number): string {
    return this.read(offset + LENGTH_BYTES, this.lengthAt(offset)).toString();
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
  }

  private lengthAt(offset: number): number {
    return this.read(offset, LENGTH_BYTES).readUInt32LE();
  }

  private read(offset: number, length: number): Buffer {
    const offsetInTail = offset - this.bytesInFile;
    if (offsetInTail >= 0) return this.tail.subarray(offsetInTail, offsetInTail + length);
    const bytes = Buffer.allocUnsafe(length);
    return bytes.subarray(0, readSync(this.file!, bytes, 0, length, offset));
  }

  private appendToFile(bytes: Buffer): void {
    try {
      this.file ??= openNamelessFile();
      appendFileSync(this.file, bytes);
    } catch (error) {
      throw new Failure(
        "storage",
        `Cannot keep a copy of the input in ${tmpdir()}: ${describeSystemError(error)}.`,
        "Nothing was stored. Set TMPDIR to a folder that has room for it.",
      );
    }
    this.bytesInFile += bytes.length;
  }
}

/** The input may hold secrets. Without a name, the file is gone however the process ends. */
function openNamelessFile(): number {
  const path = join(tmpdir(), `revtrail-${randomUUID()}`);
  const file = openSync(path, "wx+", 0o600);
  unlinkSync(path);
  return file;
}
