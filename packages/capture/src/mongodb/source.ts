import type { Config } from "@revtrail/core/internal";
import { RevtrailError } from "@revtrail/values";
import { randomUUID } from "node:crypto";
import type { Settings } from "../options.js";
import type { Source } from "../source.js";
import { createBaselines } from "./baselines.js";
import { createChanges } from "./changes.js";
import type { Database } from "./database.js";
import { createSetup } from "./setup.js";
import { isStateLost, readWorkerState } from "./state.js";
import { readStatus } from "./status.js";
import { createWriteBack } from "./undo/write-back.js";

/** Sets capture up, and returns the source. */
export async function openSource(
  database: Database,
  config: Config,
  settings: Settings,
): Promise<Source> {
  const { workers, send } = database;
  const setup = createSetup(database, config, settings);
  await setup.ensure();
  const { closeStream, backlog, ...changes } = createChanges(database, config, setup);
  const worker = randomUUID();

  /** Tests often drop their database while the app runs. */
  async function settingUpIfLost<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      if (!isStateLost(error) || !settings.setup) throw error;
      const message =
        "Capture's own collections have gone, so changes have been missed. It is set up again, with a new baseline.";
      settings.report(new RevtrailError("INVALID_CONFIG", message));
      await setup.ensure();
      return work();
    }
  }

  async function claim(milliseconds: number): Promise<boolean> {
    const isFree = { $or: [{ worker }, { $expr: { $lt: ["$until", "$$NOW"] } }] };
    const lease = [{ $set: { worker, until: { $add: ["$$NOW", milliseconds] } } }];
    const { matchedCount } = await send(workers.updateOne({ _id: "worker", ...isFree }, lease));
    if (matchedCount === 0) await readWorkerState(database); // it throws if there is no lease at all
    return matchedCount > 0;
  }

  return {
    ...changes,
    ...createBaselines(database, config),
    ...createWriteBack(database),
    backlog: () => settingUpIfLost(backlog),
    claim: (milliseconds) => settingUpIfLost(() => claim(milliseconds)),
    checkTables: setup.checkTables,
    restartBaseline: setup.restartBaseline,
    remove: setup.remove,
    status: () => readStatus(database),
    close: database.close,

    async release() {
      await closeStream();
      await send(workers.updateOne({ _id: "worker", worker }, { $set: { until: new Date(0) } }));
    },
  };
}
