import type { StoredRevision } from "@revtrail/core";
import {
  checkName,
  CID,
  exceeds,
  idText,
  isAwkward,
  isObject,
  MAX_DATA_BYTES,
  MAX_META_BYTES,
  messageOf,
  typeText,
} from "@revtrail/core/internal";
import { flawInData, flawInHeader } from "./flaws.js";

const FIELDS = [
  "format",
  "type",
  "id",
  "number",
  "event",
  "at",
  "actor",
  "origin",
  "fields",
  "contentId",
  "cid",
  "parent",
  "meta",
  "data",
] satisfies (keyof StoredRevision)[];

/** NUL or a lone surrogate as a JSON escape, which revtrail never writes and Postgres cannot read. */
const AWKWARD_ESCAPE = /(?<!\\)(?:\\\\)*\\u(?:0000|d[89a-f])/;

/** The same revision gives the same line, whichever storage it came from. */
export function toLine(stored: StoredRevision): string {
  // JSON allows these as they are, but some readers end a line at them.
  return JSON.stringify(stored, FIELDS).replace(
    /[\u0085\u2028\u2029]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Gives the revision, or the reason why the line is not one. */
export async function fromLine(line: string): Promise<StoredRevision | string> {
  try {
    const parsed: unknown = JSON.parse(line);
    if (!isObject(parsed) || !("format" in parsed)) return "it is not a line of an export";
    const extra = Object.keys(parsed).find((name) => !(FIELDS as string[]).includes(name));
    if (extra !== undefined) return `it has the unknown field ${JSON.stringify(extra)}`;
    const stored = parsed as unknown as StoredRevision;
    return (await flawInHeader(stored)) ?? (await flawInData(stored)) ?? breachOf(stored) ?? stored;
  } catch (error) {
    return error instanceof SyntaxError
      ? `it is not JSON (${error.message})`
      : messageOf(error).replace(/\.$/, "");
  }
}

/** Anyone can work out ids, so a line with the right ones may still hold what no storage was promised. */
function breachOf(stored: StoredRevision): string | undefined {
  const { type, id, actor, origin, fields, parent, meta, data } = stored;
  typeText(type);
  idText(id);
  checkName("actor", actor ?? "", "INVALID_VALUE");
  checkName("origin", origin ?? "", "INVALID_VALUE");
  if (parent !== null && !CID.test(parent)) return "its `parent` is not a cid";
  if (exceeds(data, MAX_DATA_BYTES) || exceeds(meta, MAX_META_BYTES))
    return "its `data` or `meta` is too large";
  if (fields.some(isAwkward) || AWKWARD_ESCAPE.test(data + meta))
    return "it holds NUL or a lone surrogate that is not encoded";
}
