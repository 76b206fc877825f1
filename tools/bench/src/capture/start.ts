import { captureMongodb, capturePostgres, type Capture } from "@revtrail/capture";
import type { History } from "@revtrail/entry";
import { openHistory, type Contender, type Turn } from "../contender.js";
import type { Database } from "../databases/database.js";

export interface Captured {
  history: History;
  capture: Capture;
  /** Records the rest, and takes capture off. The caller then checks and drops the history. */
  finish: () => Promise<void>;
}

/** The ways to save a record to a table of the app's, on one kind of database. */
export interface Savers {
  plain: Contender;
  captured(table: string, options: { worker: boolean }): Promise<Turn & Pick<Captured, "capture">>;
  /** Other ways to keep a history, by what the results call them. */
  others: Record<string, Contender>;
}

/** Captures a table that exists, into a history in the same database. */
export async function startCapture(
  database: Database,
  table: string,
  worker = true,
): Promise<Captured> {
  const namespace = `${table}_history`;
  const history = await openHistory(database, namespace);
  const [tables, options] = [{ [table]: "Record" }, { url: database.url, namespace, worker }];
  const capture =
    database.name === "MongoDB"
      ? await captureMongodb(history, { ...options, collections: tables })
      : await capturePostgres(history, { ...options, tables });
  await capture.flush();

  async function finish(): Promise<void> {
    await capture.flush();
    await capture.remove(table);
    await capture.close();
  }
  return { history, capture, finish };
}
