import type { Revision } from "@revtrail/entry";
import { yellow } from "../output/colour.js";
import { escapeName, escapeText } from "../output/escape.js";
import { print, printMessage } from "../output/streams.js";
import { nameOf } from "./names.js";
import type { Opened } from "./open.js";

/**
 * Says so if the record is deleted, or was at this revision. A deletion keeps the record's last data,
 * so it would look alive. If the output is JSON, the note goes to standard error.
 */
export async function noteDeletion(
  { history }: Opened,
  shown: Revision,
  { json, data }: { json?: boolean; data?: boolean },
): Promise<void> {
  const newest = await history.of(shown.type, shown.id).newest();
  const deletion = [shown, newest].find((revision) => revision?.event === "delete");
  if (!deletion) return;
  const { number, at, actor } = deletion;
  const by = actor === null ? "" : ` by ${escapeName(actor)}`;
  const since = newest?.event === "delete" ? "" : " It has been stored again since.";
  const note = `${nameOf(shown)} was deleted${by} at ${at.toISOString()}, in revision ${number}.${since}`;
  if (json || data) printMessage(note);
  else await print(`${yellow(escapeText(note))}\n`);
}
