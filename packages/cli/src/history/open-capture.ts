import { captureMongodb, capturePostgres, type Capture } from "@revtrail/capture";
import type { Command } from "commander";
import { explain } from "../explain.js";
import { Failure } from "../failure.js";
import type { GlobalFlags } from "../flags/shared.js";
import { printMessage } from "../output/streams.js";
import type { Opened } from "./open.js";

export interface CaptureFlags extends GlobalFlags {
  database?: string;
  captureNamespace?: string;
  table?: Record<string, string>;
  baselineOnAlter?: boolean;
}

export function addDatabaseFlags(command: Command): Command {
  return command
    .option(
      "--database <url>",
      "the app's database (default: REVTRAIL_DATABASE_URL, then the storage)",
    )
    .option("--capture-namespace <name>", "the namespace that the app passes to capture");
}

/** It sets capture up only if the flags name tables. Failures in the background are printed. */
export async function withCapture<Result>(
  { history, storageUrl = "" }: Opened,
  flags: CaptureFlags,
  { worker }: { worker: boolean },
  work: (capture: Capture) => Promise<Result>,
): Promise<Result> {
  if (/^memory:/i.test(storageUrl)) {
    throw new Failure("usage", "Capture would move the changes to memory:, where they are lost.");
  }
  const url = flags.database ?? process.env.REVTRAIL_DATABASE_URL ?? storageUrl;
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
  return work(capture).finally(() => capture.close());
}
