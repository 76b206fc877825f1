import {
  createHistory,
  RevtrailError,
  type Codec,
  type History,
  type HistoryOptions,
  type Data,
} from "@revtrail/entry";
import { Failure } from "../failure.js";
import type { GlobalFlags } from "../flags/shared.js";
import { isObject } from "../objects.js";
import { loadSettings, storageNameOf } from "./settings.js";

/** An open history, and what a command needs to know about it. */
export interface Opened {
  history: History<Record<string, Data>>;
  /** The app's codecs, if the history uses them. */
  codecs?: readonly Codec[] | undefined;
  /** What messages call the storage. */
  storageName: string;
}

type Work<Result> = (opened: Opened) => Promise<Result>;

/** What the causes of Postgres's and SQLite's errors call it. */
const MISSING_TABLE_CODES: unknown[] = ["42P01", "REVTRAIL_NO_TABLE"];
export const CHECK_URL_HINT = "Check the URL and the namespace.";

/** For commands that add revisions. The app's rules apply, and a missing table is created. */
export async function withWritable<Result>(flags: GlobalFlags, work: Work<Result>) {
  return withHistory(await loadSettings(flags), work);
}

/** For all other commands. It creates nothing, and runs none of the app's codecs or `revive`. */
export async function withExisting<Result>(flags: GlobalFlags, work: Work<Result>) {
  const { types, codecs, ...settings } = await loadSettings(flags);
  const isUrl = typeof settings.storage === "string";
  return withHistory(isUrl ? { ...settings, setup: false } : settings, work);
}

async function withHistory<Result>(settings: HistoryOptions, work: Work<Result>): Promise<Result> {
  const storageName = storageNameOf(settings);
  const history = createHistory({ ...settings, keepUnknownCodecs: true });
  try {
    return await work({ history, codecs: settings.codecs, storageName });
  } catch (error) {
    if (!isMissingTable(error)) throw error;
    const message = `There is no table of revisions in ${storageName}.`;
    throw new Failure("notFound", message, CHECK_URL_HINT);
  } finally {
    await history.close();
  }
}

function isMissingTable(error: unknown): boolean {
  const cause = error instanceof RevtrailError ? error.cause : undefined;
  return isObject(cause) && MISSING_TABLE_CODES.includes(cause.code);
}
