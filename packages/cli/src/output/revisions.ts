import { shortId, type Json, type Key } from "@revtrail/entry";
import { isCid } from "../history/names.js";
import { bold, cyan, dim, green, magenta, red, yellow } from "./colour.js";
import { escapeName, escapeText, toSafeJson } from "./escape.js";
import { indent, inline, pretty } from "./pretty.js";
import type { JsonChange, JsonRevision } from "./stored-form.js";
import { print } from "./streams.js";
import { formatTextDiff, isLongText } from "./text-diff.js";

export interface Layout {
  json?: boolean;
  oneline?: boolean;
}

const EVENT_COLOURS = { create: green, update: cyan, delete: red, revert: magenta };
const MAX_FIELDS_IN_ONE_LINE = 5;

/** Prints each revision as it arrives, and returns how many there were. */
export async function printRevisions(
  revisions: AsyncIterable<JsonRevision>,
  { json, oneline }: Layout,
): Promise<number> {
  let printed = 0;
  for await (const revision of revisions) {
    if (json) await print(toSafeJson(revision));
    else if (oneline) await print(formatOneLine(revision));
    else await print((printed > 0 ? "\n" : "") + formatRevision(revision));
    printed++;
  }
  return printed;
}

/** Returns the header with `body` under it. The default body is the revision's changes, if any. */
export function formatRevision(revision: JsonRevision, body = defaultBody(revision)): string {
  const { event, at, actor, origin, meta, fields } = revision;
  const label = yellow(`revision ${formatCid(revision.cid)}`);
  const lines = [`${label}  ${formatTitle(revision)}  ${EVENT_COLOURS[event](event)}`];
  if (actor !== null) lines.push(`Actor:  ${escapeName(actor)}`);
  if (origin !== null) lines.push(`Origin: ${escapeName(origin)}`);
  lines.push(`Date:   ${at}`);
  if (Object.keys(meta).length > 0) lines.push(`Meta:   ${inline(meta)}`);
  if (fields.length > 0) lines.push(`Fields: ${fields.map(escapeName).join(", ")}`);
  return (body.length > 0 ? [...lines, "", ...indent(body, 4)] : lines).join("\n");
}

function defaultBody({ changes }: JsonRevision): string[] {
  if (changes === null) return [dim("(The revision before this one is pruned.)")];
  return formatChanges(changes ?? []);
}

function formatOneLine(revision: JsonRevision): string {
  const { cid, event, at, actor, fields } = revision;
  const names = fields.slice(0, MAX_FIELDS_IN_ONE_LINE).map(escapeName);
  if (fields.length > names.length) names.push(`+${fields.length - names.length} more`);

  const parts = [yellow(formatCid(cid)), at, EVENT_COLOURS[event](event), formatTitle(revision)];
  if (actor !== null) parts.push(`by ${escapeName(actor)}`);
  if (names.length > 0) parts.push(dim(`(${names.join(", ")})`));
  return parts.join(" ");
}

export function formatTitle({ type, id, number }: Key & { number: number }): string {
  return bold(`${escapeName(type)} ${escapeName(id)} #${number}`);
}

/**
 * A damaged cid has no short id. It is shown as it is, so that its revision can still be printed.
 */
function formatCid(cid: string): string {
  return isCid(cid) ? shortId(cid) : toSafeJson(cid);
}

export function formatChanges(changes: JsonChange[]): string[] {
  return changes.flatMap(({ path, old, value }) => {
    const isTextEdit = typeof old === "string" && typeof value === "string";
    if (isTextEdit && [old, value].some(isLongText))
      return [`~ ${escapeText(path)}:`, ...indent(formatTextDiff(old, value), 2)];
    return [...signedLines("-", path, old).map(red), ...signedLines("+", path, value).map(green)];
  });
}

function signedLines(sign: string, path: string, value: Json | undefined): string[] {
  if (value === undefined) return [];
  return pretty(value, `${escapeText(path)}: `).map((line) => `${sign} ${line}`);
}
