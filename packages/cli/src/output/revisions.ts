import type { Json } from "@revtrail/values";
import { shortId, type Key } from "@revtrail/entry";
import type { PlainChange, PlainRevision } from "../history/stored-form.js";
import { bold, cyan, dim, green, magenta, red, yellow } from "./colour.js";
import { indent, inline, pretty } from "./pretty.js";
import { safe, safeJson, safeName } from "./safe.js";
import { print } from "./streams.js";

export interface Layout {
  json?: boolean;
  oneline?: boolean;
}

const EVENT_COLOURS = { create: green, update: cyan, delete: red, revert: magenta };
const FIELDS_IN_A_LINE = 5;

/** Prints each as it arrives, and counts them. */
export async function printRevisions(
  revisions: AsyncIterable<PlainRevision>,
  { json, oneline }: Layout,
): Promise<number> {
  let printed = 0;
  for await (const revision of revisions) {
    if (json) await print(safeJson(revision));
    else if (oneline) await print(summary(revision));
    else await print((printed > 0 ? "\n" : "") + describe(revision));
    printed++;
  }
  return printed;
}

/** The header, and under it `body`: by default the changes, if the revision carries them. */
export function describe(revision: PlainRevision, body = changesOf(revision)): string {
  const { event, at, actor, origin, meta, fields } = revision;
  const details = {
    Actor: actor !== null && safeName(actor),
    Origin: origin !== null && safeName(origin),
    Date: at,
    Meta: Object.keys(meta).length > 0 && inline(meta),
    Fields: fields.map(safeName).join(", "),
  };
  return [
    `${yellow(`revision ${labelOf(revision)}`)}  ${titleOf(revision)}  ${EVENT_COLOURS[event](event)}`,
    ...Object.entries(details).flatMap(([name, text]) =>
      text ? [`${name}:`.padEnd(8) + text] : [],
    ),
    ...(body.length > 0 ? ["", ...indent(body, 4)] : []),
  ].join("\n");
}

function summary(revision: PlainRevision): string {
  const { event, at, actor, fields } = revision;
  const names = fields.slice(0, FIELDS_IN_A_LINE).map(safeName);
  if (fields.length > names.length) names.push(`+${fields.length - names.length} more`);
  return [
    yellow(labelOf(revision)),
    at,
    EVENT_COLOURS[event](event),
    titleOf(revision),
    actor !== null && `by ${safeName(actor)}`,
    names.length > 0 && dim(`(${names.join(", ")})`),
  ]
    .filter(Boolean)
    .join(" ");
}

export function titleOf({ type, id, number }: Key & { number: number }): string {
  return bold(`${safeName(type)} ${safeName(id)} #${number}`);
}

/** A damaged cid has no short form, and must not hide the rest of its revision. */
function labelOf({ cid }: PlainRevision): string {
  try {
    return shortId(cid);
  } catch {
    return safeJson(cid);
  }
}

function changesOf({ changes }: PlainRevision): string[] {
  if (changes === null) return [dim("(The revision before this one is pruned.)")];
  return changeLines(changes ?? []);
}

export function changeLines(changes: PlainChange[]): string[] {
  const side = (sign: string, path: string, value: Json | undefined) =>
    value === undefined ? [] : pretty(value, `${safe(path)}: `).map((line) => `${sign} ${line}`);
  return changes.flatMap(({ path, old, value }) => [
    ...side("-", path, old).map(red),
    ...side("+", path, value).map(green),
  ]);
}
