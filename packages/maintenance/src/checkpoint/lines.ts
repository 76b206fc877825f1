// The lines of a checkpoint, as docs/format.md specifies them.
import { RevtrailError, type Key } from "@revtrail/core";
import { isCid, isObject, isUnsafeText } from "@revtrail/values";
import { escapeInJson, type Lines } from "../text-lines.js";

/** What a checkpoint says of one record. */
export interface TrailEnds extends Key {
  oldest: number;
  newest: number;
  /** That of the newest revision. */
  cid: string;
}

const FORMAT = 1;
const FIELDS = ["type", "id", "oldest", "newest", "cid"] satisfies (keyof TrailEnds)[];

/** Yields a line for each record, and then the line with their digest. */
export async function* writeLines(
  records: AsyncIterable<TrailEnds>,
  at: Date,
): AsyncGenerator<string> {
  const digest = createDigest();
  for await (const record of records) {
    // In plain ASCII, no mail program, editor or terminal has a reason to change a line.
    const line = escapeInJson(JSON.stringify(record, FIELDS), /[^ -~]/g);
    digest.add(line);
    yield line;
  }
  yield JSON.stringify({ checkpoint: FORMAT, at, ...digest.finish() });
}

/** Yields the records of a checkpoint. It throws `CORRUPT` unless the lines are whole and unchanged. */
export async function* readLines(lines: Lines): AsyncGenerator<TrailEnds> {
  const digest = createDigest();
  let number = 0;
  let hasEnded = false;
  function refuse(reason: string): never {
    const message = `The checkpoint cannot be used, at line ${number}: ${reason}.`;
    throw new RevtrailError("CORRUPT", message, { line: number, reason });
  }

  for await (const given of lines) {
    number++;
    if (typeof given !== "string") refuse("it is not text");
    const line = given.trim(); // this also takes a byte order mark or a carriage return
    if (line === "") continue;
    if (hasEnded) refuse("it comes after the line with the digest");
    const parsed = parseObject(line) ?? refuse("it is not a JSON object");

    if ("checkpoint" in parsed) {
      if (parsed.checkpoint !== FORMAT) refuse("its format is unknown to this version of revtrail");
      const { records, sha256 } = digest.finish();
      const matches = parsed.records === records && parsed.sha256 === sha256;
      if (!matches) refuse("the lines before it do not match its digest");
      hasEnded = true;
    } else {
      if (!isTrailEnds(parsed)) refuse("it is not a line of a checkpoint");
      digest.add(line);
      yield parsed;
    }
  }
  if (!hasEnded) refuse("it ends without the line with the digest");
}

function parseObject(line: string): Record<string, unknown> | undefined {
  try {
    const parsed: unknown = JSON.parse(line);
    return isObject(parsed) ? parsed : undefined;
  } catch {
    return undefined;
  }
}

function isTrailEnds(parsed: object): parsed is TrailEnds {
  const { type, id, oldest, newest, cid } = parsed as Record<string, unknown>;
  const isName = (text: unknown) => typeof text === "string" && text !== "" && !isUnsafeText(text);
  const isNumber = (number: unknown) => Number.isSafeInteger(number) && (number as number) > 0;
  return [type, id].every(isName) && [oldest, newest].every(isNumber) && isCid(String(cid));
}

function createDigest() {
  // Web Crypto can hash only what is in memory at once.
  const hash = globalThis.process?.getBuiltinModule?.("node:crypto")?.createHash("sha256");
  if (!hash) throw new RevtrailError("UNSUPPORTED", "A checkpoint needs Node's module `crypto`.");
  let records = 0;
  return {
    add(line: string): void {
      records++;
      hash.update(`${line}\n`);
    },
    finish: () => ({ records, sha256: hash.digest("hex") }),
  };
}
