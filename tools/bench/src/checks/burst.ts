import type { History, StoreResult } from "@revtrail/entry";
import { checkAndDrop, openHistory } from "../contender.js";
import { storeEdit } from "../data/edit.js";
import { generate } from "../data/generate.js";
import type { Database } from "../databases/database.js";
import { expectCount } from "../expect-count.js";
import { whole } from "../format.js";
import { SHAPE, type Check } from "./check.js";

/** Each write is to a different record, so that no write is queued behind another. */
export async function checkBursts(database: Database, count: number, check: Check): Promise<void> {
  const edits = generate(count, { ...SHAPE, active: count });
  const records = edits.map(({ data }) => data);
  const storeMany = (history: History) => history.storeMany(records, { type: "order" });

  const bursts: Record<string, (history: History) => Promise<StoreResult[]>> = {
    "stores at once": (history) => Promise.all(edits.map((edit) => storeEdit(history, edit))),
    storeMany,
    ...(database.name === "Postgres" && {
      "storeMany in a transaction": (history) => history.transaction(() => storeMany(history)),
    }),
  };

  for (const [index, [name, burst]] of Object.entries(bursts).entries()) {
    await check(`burst, ${name}`, async () => {
      const history = await openHistory(database, `burst_${index}`);
      const results = await burst(history).finally(() => history.close());
      expectCount("Results", results.filter(({ changed }) => changed).length, count);
      await checkAndDrop(database, `burst_${index}`, count);
      return `${whole(count)} stored`;
    });
  }
}
