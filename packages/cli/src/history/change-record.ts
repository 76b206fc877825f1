// What `revert` and `delete` share.
import type { Revision, StoreResult, WriteOptions } from "@revtrail/entry";
import { Failure } from "../failure.js";
import { metaOf, type ChangeFlags } from "../flags/shared.js";
import { confirm } from "../output/confirm.js";
import { escapeText } from "../output/escape.js";
import { printResult } from "../output/streams.js";
import { nameOf } from "./names.js";
import type { Opened } from "./open.js";

export interface RecordFlags extends ChangeFlags {
  actor?: string;
}

interface RecordChange {
  /** The record's newest revision, which the user is shown the change from. */
  newest: Revision;
  /** What is done, such as `delete Post "7"`. */
  action: string;
  /** Lines that are safe to print. */
  details: string[];
  write: (options: WriteOptions) => Promise<StoreResult>;
}

/** Revisions that the app or a scrub has added may follow the last captured one. */
const REVISIONS_CHECKED = 8;

export async function changeRecord(
  opened: Opened,
  flags: RecordFlags,
  asks: boolean,
  { newest, action, details, write }: RecordChange,
): Promise<void> {
  const { type, id, number } = newest;
  const recent = await opened.history.of(type, id).list({ limit: REVISIONS_CHECKED });
  if (recent.some(({ meta }) => "capturePosition" in meta)) {
    const message = `${nameOf(newest)} is captured from the app's database, so its history would no longer agree with its row.`;
    throw new Failure("usage", message, "Change the row itself, or use undo.");
  }
  if (flags.dryRun) {
    return printResult(
      flags,
      { type, id, number, dryRun: true },
      [...details, escapeText(`Would ${action}.`)].join("\n"),
    );
  }
  if (asks) {
    for (const line of details) process.stderr.write(`${line}\n`);
    await confirm(`About to ${action} in ${opened.storageName}.`, { removes: false });
  }

  const { revision, changed } = await write({
    actor: flags.actor,
    meta: metaOf(flags),
    expect: number,
  });
  const text = changed ? `Stored ${nameOf(revision, revision.number)}.` : "Nothing has changed.";
  await printResult(
    flags,
    { type, id, number: revision.number, changed, dryRun: false },
    escapeText(text),
  );
}
