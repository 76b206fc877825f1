import { captureMongodb, capturePostgres, type Capture } from "@revtrail/capture";
import { explain } from "../explain.js";
import { Failure } from "../failure.js";
import type { GlobalFlags } from "../flags/shared.js";
import { printMessage } from "../output/streams.js";
import { withWritable } from "./open.js";
import { loadSettings } from "./settings.js";

export interface CaptureFlags extends GlobalFlags {
  database?: string;
  table?: Record<string, string>;
  captureNamespace?: string;
  baselineOnAlter: boolean;
}

/** It sets capture up only if the flags name tables. Failures in the background are printed. */
export async function withCapture(
  flags: CaptureFlags,
  { worker }: { worker: boolean },
  work: (capture: Capture, storageName: string) => Promise<void>,
): Promise<void> {
  const { storage } = await loadSettings(flags);
  const storageUrl = typeof storage === "string" ? storage.trim() : "";
  if (/^memory:/i.test(storageUrl)) {
    throw new Failure("usage", "Capture would move the changes to memory:, where they are lost.");
  }
  const url = flags.database ?? process.env.REVTRAIL_DATABASE_URL ?? storageUrl;

  await withWritable(flags, async ({ history, storageName }) => {
    const options = {
      url,
      worker,
      namespace: flags.captureNamespace,
      setup: flags.table !== undefined,
      onError: (error: unknown) => printMessage(`revtrail: ${explain(error).message}`),
    };
    let capture: Capture;
    if (/^postgres(ql)?:/i.test(url)) {
      capture = await capturePostgres(history, {
        ...options,
        tables: flags.table,
        baselineOnAlter: flags.baselineOnAlter,
      });
    } else if (/^mongodb(\+srv)?:/i.test(url)) {
      capture = await captureMongodb(history, { ...options, collections: flags.table });
    } else {
      const hint = "Pass its URL as --database, or set REVTRAIL_DATABASE_URL.";
      throw new Failure("usage", "Capture needs the app's Postgres or MongoDB database.", hint);
    }
    await work(capture, storageName).finally(() => capture.close());
  });
}
