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
import { inputsOf } from "../input/text.js";
import { isObject } from "../objects.js";
import { escapeText } from "../output/escape.js";
import { printMessage } from "../output/streams.js";
import { loadExport } from "./load-export.js";
import { NoRevisionsOfType, withTypesHint } from "./missing-type.js";
import { loadSettings, storageNameOf } from "./settings.js";

/** An open history, and what a command needs to know about it. */
export interface Opened {
  history: History<Record<string, Data>>;
  /** The app's codecs, if the history uses them. */
  codecs?: readonly Codec[] | undefined;
  /** What messages call the storage. */
  storageName: string;
  /** Missing if the config passes a Storage, and with `--file`. */
  storageUrl: string | undefined;
}

type Work<Result> = (opened: Opened) => Promise<Result>;

/** What the causes of Postgres's and SQLite's errors call it. */
const MISSING_TABLE_CODES: unknown[] = ["42P01", "REVTRAIL_NO_TABLE"];
export const CHECK_URL_HINT = "Check the URL and the namespace.";

/** For commands that add revisions. The app's rules apply, and a missing table is created. */
export async function withWritable<Result>(flags: GlobalFlags, work: Work<Result>) {
  const settings = await loadSettings(flags);
  const result = await withHistory(settings, work);
  warnIfMemory(settings); // only now, because a command that fails claims to have kept nothing
  return result;
}

/** For commands that change what is there. The app's rules apply, and nothing is created. */
export async function withChangeable<Result>(flags: GlobalFlags, work: Work<Result>) {
  return withoutSetup(await loadSettings(flags), work);
}

/** For commands that remove revisions. It creates nothing, and runs no codec or `revive`. */
export async function withRemovable<Result>(flags: GlobalFlags, work: Work<Result>) {
  const { types, codecs, ...settings } = await loadSettings(flags);
  return withoutSetup(settings, work);
}

/** For commands that only read. It is like `withRemovable`, but also takes `--file`. */
export async function withExisting<Result>(flags: GlobalFlags, work: Work<Result>) {
  if (flags.file === undefined) return withRemovable(flags, work);
  const input = inputsOf([flags.file])[0]!;
  return withHistory({ storage: "memory:" }, async ({ history }) => {
    await loadExport(history, input);
    return work({ history, storageName: escapeText(input.source), storageUrl: undefined });
  });
}

function withoutSetup<Result>(settings: HistoryOptions, work: Work<Result>): Promise<Result> {
  warnIfMemory(settings);
  const isUrl = typeof settings.storage === "string";
  return withHistory(isUrl ? { ...settings, setup: false } : settings, work);
}

function warnIfMemory({ storage }: HistoryOptions): void {
  if (typeof storage !== "string" || !/^\s*memory:/i.test(storage)) return;
  printMessage(
    "revtrail: warning: memory: keeps nothing once the command ends. To keep a history, use sqlite:history.db.",
  );
}

async function withHistory<Result>(settings: HistoryOptions, work: Work<Result>): Promise<Result> {
  const storageName = storageNameOf(settings);
  const storageUrl = typeof settings.storage === "string" ? settings.storage.trim() : undefined;
  const history = createHistory({ ...settings, keepUnknownCodecs: true });
  try {
    return await work({ history, codecs: settings.codecs, storageName, storageUrl });
  } catch (error) {
    if (error instanceof NoRevisionsOfType) throw await withTypesHint(error, history, settings);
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

/** Makes one cheap read, which fails if the storage cannot be reached or has no table. */
export async function probe(history: History): Promise<void> {
  await history.of("any", "any").get(1);
}
