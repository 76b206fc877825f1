import { openHistory } from "../contender.js";
import { LONG_KEY, longTrail } from "../data/long-trail.js";
import type { Database } from "../databases/database.js";
import { expectCount } from "../expect-count.js";
import { whole } from "../format.js";
import { SOURCE, type Check } from "./check.js";
import type { Observer } from "./observer.js";
import { searchesIn, type Search } from "./queries.js";

/**
 * The most rows that a search may read or send. It is more than the search returns, because a page
 * reads one row ahead, and because filtering for a common value is cheaper than using its index.
 */
const maxRows = (returned: number) => 3 * returned + 10;
/** Postgres may change the plan of a prepared statement after five runs. */
const LOOKUP_RUNS = 8;
/** How many short trails are read in the same batch as the long one. */
const SHORT_TRAILS = 15;

export async function checkPlans(
  database: Database,
  observer: Observer,
  size: number,
  check: Check,
): Promise<void> {
  try {
    for (const search of await searchesIn(await observer.open(SOURCE, true), size)) {
      await check(`plans, ${search.name}`, () => checkSearch(observer, search));
    }

    const length = Math.ceil(size / 10);
    await check(`plans, batched newest of a trail of ${whole(length)}`, async () => {
      const search = await newestOfLongTrail(database, observer, length);
      for (let run = 1; run < LOOKUP_RUNS; run++) await checkSearch(observer, search);
      return checkSearch(observer, search);
    });
  } finally {
    await observer.close();
  }
}

async function checkSearch(observer: Observer, search: Search): Promise<string> {
  let returned = 0;
  const plans = await observer.observe(async () => {
    returned = await search.run();
  });
  const read = plans.reduce((sum, plan) => sum + plan.read, 0);
  const sent = plans.reduce((sum, plan) => sum + plan.sent, 0);
  const access = [...new Set(plans.flatMap((plan) => plan.access))].join(" + ");
  const counts = `read ${whole(read)}, sent ${whole(sent)}, returned ${whole(returned)}`;
  const summary = `${counts}; queries: ${plans.length}; by ${access}`;

  if (plans.length === 0) throw new Error("the server reported no query");
  if (returned === 0) throw new Error(`nothing matches, so use a larger --size: ${summary}`);
  if (sent > maxRows(returned)) throw new Error(`too many rows were sent: ${summary}`);
  if (!search.indexed) return `${summary} (reads are not limited)`;
  if (read > maxRows(returned)) throw new Error(`too many rows were read: ${summary}`);
  return summary;
}

/** Asks for the newest revision of a long trail and of some short ones at once, to get a batch. */
async function newestOfLongTrail(
  database: Database,
  observer: Observer,
  length: number,
): Promise<Search> {
  const writer = await openHistory(database, "long");
  await database.load("long", await longTrail(length));
  const others = Array.from({ length: SHORT_TRAILS }, (_, index) => ({ id: `other-${index}` }));
  await writer.storeMany(others, { type: LONG_KEY.type });

  const history = await observer.open("long", false);
  return {
    name: "newest",
    indexed: true,
    async run() {
      const found = await Promise.all(
        [LONG_KEY, ...others].map(({ id }) => history.of(LONG_KEY.type, id).newest()),
      );
      expectCount("The newest number", found[0]?.number, length);
      return found.filter(Boolean).length;
    },
  };
}
