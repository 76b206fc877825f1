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
  /** Missing if the config passes a Storage. */
  storageUrl: string | undefined;
}

type Work<Result> = (opened: Opened) => Promise<Result>;

/** What the causes of Postgres's and SQLite's errors call it. */
const MISSING_TABLE_CODES: unknown[] = ["42P01", "REVTRAIL_NO_TABLE"];
export const CHECK_URL_HINT = "Check the URL and the namespace.";

/** For commands that add revisions. The app's rules apply, and a missing table is created. */
export async function withWritable<Result>(flags: GlobalFlags, work: Work<Result>) {
  return withHistory(await loadSettings(flags), work);
}

/** For commands that change what is there. The app's rules apply, and nothing is created. */
export async function withChangeable<Result>(flags: GlobalFlags, work: Work<Result>) {
  return withHistory(withoutSetup(await loadSettings(flags)), work);
}

/** For all other commands. It creates nothing, and runs none of the app's codecs or `revive`. */
export async function withExisting<Result>(flags: GlobalFlags, work: Work<Result>) {
  const { types, codecs, ...settings } = await loadSettings(flags);
  return withHistory(withoutSetup(settings), work);
}

function withoutSetup(settings: HistoryOptions): HistoryOptions {
  return typeof settings.storage === "string" ? { ...settings, setup: false } : settings;
}

async function withHistory<Result>(settings: HistoryOptions, work: Work<Result>): Promise<Result> {
  const storageName = storageNameOf(settings);
  const storageUrl = typeof settings.storage === "string" ? settings.storage.trim() : undefined;
  const history = createHistory({ ...settings, keepUnknownCodecs: true });
  try {
    return await work({ history, codecs: settings.codecs, storageName, storageUrl });
  } catch (error) {
    if (!isMissingTable(error)) throw error;
    const message = `There is no table of revisions in ${storageName}.`;
    throw new Failure("notFound", message, CHECK_URL_HINT);
  } finally {
    await history.close();
  }
}

export function isMissingTable(error: unknown): boolean {
  const cause = error instanceof RevtrailError ? error.cause : undefined;
  return isObject(cause) && MISSING_TABLE_CODES.includes(cause.code);
}
