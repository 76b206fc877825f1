import type { StoredRevision } from "@revtrail/core";
import {
  exceedsBytes,
  isCid,
  isObject,
  isUnsafeText,
  MAX_DATA_BYTES,
  MAX_META_BYTES,
  MAX_NAME_BYTES,
  messageOf,
} from "@revtrail/values";
import { damageInData, damageInHeader } from "./damage.js";
import { escapeInJson } from "./text-lines.js";

// One line of an export is one stored revision, as JSON with these fields in this order.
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
const UNSAFE_ESCAPE = /(?<!\\)(?:\\\\)*\\u(?:0000|d[89a-f])/;

/** The same revision becomes the same line, whichever storage it came from. */
export function toLine(stored: StoredRevision): string {
  // JSON allows these characters unescaped, but some readers take them for the end of a line.
  return escapeInJson(JSON.stringify(stored, FIELDS), /[\u0085\u2028\u2029]/g);
}

/** A valid revision, or the reason why the line is not one, with whatever could be parsed. */
type ParsedLine =
  | { isValid: true; revision: StoredRevision }
  | { isValid: false; reason: string; revision?: Partial<StoredRevision> };

export async function parseLine(line: string): Promise<ParsedLine> {
  let parsed: unknown;
  try {
    parsed = JSON.parse(line);
  } catch (error) {
    return { isValid: false, reason: `it is not JSON (${messageOf(error)})` };
  }
  if (!isObject(parsed) || !("format" in parsed))
    return { isValid: false, reason: "it is not a line of an export" };

  const revision = parsed as unknown as StoredRevision;
  const reason =
    unknownField(revision) ??
    (await damageInHeader(revision)) ??
    (await damageInData(revision)) ??
    contractViolation(revision);
  return reason === undefined ? { isValid: true, revision } : { isValid: false, reason, revision };
}

function unknownField(revision: object): string | undefined {
  const name = Object.keys(revision).find((name) => !(FIELDS as string[]).includes(name));
  if (name !== undefined) return `it has the unknown field ${JSON.stringify(name)}`;
}

/** Anyone can compute ids, so a line with correct ones may still hold what no storage must accept. */
function contractViolation(stored: StoredRevision): string | undefined {
  const { type, id, actor, origin, fields, parent, meta, data } = stored;
  if (type === "") return "its `type` is empty";
  if (id === "") return "its `id` is empty";
  for (const [name, text] of Object.entries({ type, id, actor, origin })) {
    if (text === null) continue;
    if (isUnsafeText(text)) return `its \`${name}\` holds NUL or a lone surrogate`;
    if (exceedsBytes(text, MAX_NAME_BYTES))
      return `its \`${name}\` is over ${MAX_NAME_BYTES} bytes`;
  }
  if (parent !== null && !isCid(parent)) return "its `parent` is not a cid";
  if (exceedsBytes(data, MAX_DATA_BYTES) || exceedsBytes(meta, MAX_META_BYTES))
    return "its `data` or `meta` is too large";
  if (fields.some(isUnsafeText) || UNSAFE_ESCAPE.test(data + meta))
    return "it holds NUL or a lone surrogate that is not encoded";
}
