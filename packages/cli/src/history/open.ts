import { contextOf } from "@revtrail/core/internal";
import { isObject } from "@revtrail/values";
import { createHistory, RevtrailError, type History, type HistoryOptions } from "@revtrail/entry";
import { Failure } from "../failure.js";
import type { GlobalFlags } from "../flags/shared.js";
import { settingsOf, whereOf } from "./settings.js";
import { StoredForm } from "./stored-form.js";
import { watch } from "./watch.js";

export interface Opened {
  history: History;
  form: StoredForm;
  /** The storage, as a message names it. */
  where: string;
}

type Work<Result> = (opened: Opened) => Promise<Result>;

const UNDEFINED_TABLE = "42P01";
export const CHECK_THE_PLACE = "Check the URL and the namespace.";

/** For commands that add revisions. The app's rules apply, and a missing table is created. */
export async function withWritable<Result>(flags: GlobalFlags, work: Work<Result>) {
  return open(await settingsOf(flags), work);
}

/** For all others. It creates nothing, and gives data as it is stored: not decoded, not revived. */
export async function withExisting<Result>(flags: GlobalFlags, work: Work<Result>) {
  const { types, codecs, ...settings } = await settingsOf(flags);
  if (typeof settings.storage === "string") settings.setup = false;
  return open(settings, ({ history, form, where }) => {
    const storage = watch(contextOf(history).config.storage, {
      onRead: ({ data, meta }) => form.expect(`${data}${meta}`),
    });
    return work({ history: history.using({ storage }), form, where });
  });
}

async function open<Result>(settings: HistoryOptions, work: Work<Result>): Promise<Result> {
  const where = whereOf(settings);
  const form = new StoredForm(settings.codecs);
  const history = createHistory({ ...settings, codecs: form.codecs });
  try {
    return await work({ history, form, where });
  } catch (error) {
    if (!isMissingTable(error)) throw error;
    throw new Failure("missing", `There is no table of revisions in ${where}.`, CHECK_THE_PLACE);
  } finally {
    await history.close();
  }
}

function isMissingTable(error: unknown): boolean {
  return (
    error instanceof RevtrailError && isObject(error.cause) && error.cause.code === UNDEFINED_TABLE
  );
}
