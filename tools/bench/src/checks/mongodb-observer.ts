import { openHistory } from "../contender.js";
import type { Mongodb } from "../databases/mongodb.js";
import type { Observer } from "./observer.js";

interface Profiled {
  planSummary: string;
  keysExamined: number;
  docsExamined: number;
  nreturned: number;
}

export function observeMongodb(database: Mongodb): Observer {
  const { db } = database;
  const log = db.collection<Profiled>("system.profile");

  return {
    open: (namespace, isIndexed) => openHistory(database, namespace, { isIndexed }),

    async observe(work) {
      await db.setProfilingLevel("all");
      await work().finally(() => db.setProfilingLevel("off"));
      const entries = await log.find({ planSummary: { $exists: true } }).toArray();
      await log.drop();
      return entries.map(({ planSummary, keysExamined, docsExamined, nreturned }) => ({
        access: planSummary.split(/, (?=[A-Z])/),
        read: Math.max(keysExamined, docsExamined),
        sent: nreturned,
      }));
    },

    close: async () => {},
  };
}
