import { parseArgs } from "node:util";
import { checkBursts } from "./checks/burst.js";
import { checkCapture } from "./checks/capture.js";
import { SOURCE, type Check } from "./checks/check.js";
import { checkCheckpoint } from "./checks/checkpoint.js";
import {
  checkFlat,
  checkFlatOnFewRecords,
  fillRecentRevisions,
  storeHistory,
} from "./checks/flat.js";
import { checkHeap } from "./checks/heap.js";
import { observeMongodb } from "./checks/mongodb-observer.js";
import type { Observer } from "./checks/observer.js";
import { checkPlans } from "./checks/plans.js";
import { observePostgres } from "./checks/postgres-observer.js";
import { parseCount, reportFailure, parseNames } from "./command-line.js";
import { openHistory } from "./contender.js";
import { withDatabase, type Database, type Open } from "./databases/database.js";
import { openMongodb } from "./databases/mongodb.js";
import { openPostgres } from "./databases/postgres.js";
import { openRedis } from "./databases/redis.js";
import { openSqlite } from "./databases/sqlite.js";
import { expectCount } from "./expect-count.js";
import { secondsSince, whole } from "./format.js";

const CHECKS = ["flat", "plans", "heap", "checkpoint", "burst", "capture"];

const DATABASES: Record<string, (names: string[], size: number) => Promise<void>> = {
  postgres: (names, size) => checkAll(openPostgres, names, size, observePostgres),
  mongodb: (names, size) => checkAll(openMongodb, names, size, observeMongodb),
  redis: (names, size) => checkAll(openRedis, names, size),
  sqlite: (names, size) => checkAll(openSqlite, names, size),
};

const HELP = `Checks revtrail at scale, on temporary servers. Exits with 1 if a check fails.

Usage: npm run scale -- [options]

  --size <n>           How many revisions (default 1000000)
  --only <names>       Comma-separated:
                         flat   the heap does not grow while they are stored, nor with a tenth of them on few records
                         plans  indexed searches read about as many rows as they return (Postgres, MongoDB)
                         heap   export, import, verify and findEach fit in a 256 MB heap
                         checkpoint  a checkpoint, and a verify against it, fit in that heap and take about one verify
                         burst  a tenth of them can be stored at once, and with storeMany
                         capture  a baseline and one update of as many rows fit in a 256 MB heap, in linear time (Postgres, MongoDB)
  --databases <names>  Comma-separated: ${Object.keys(DATABASES).join(", ")}
  --help`;

const check: Check = async (name, work) => {
  const start = performance.now();
  try {
    console.log(`- ok: ${name}: ${await work()} [${secondsSince(start)}]`);
  } catch (error) {
    console.log(`- FAILED: ${name}: ${error instanceof Error ? error.message : String(error)}`);
    process.exitCode = 1;
  }
};

function checkAll<Opened extends Database>(
  open: Open<Opened>,
  names: string[],
  size: number,
  observe?: (database: Opened) => Observer,
): Promise<void> {
  return withDatabase(
    open,
    { durable: false, replicaSet: names.includes("capture") },
    async (database) => {
      console.log(`\n## ${database.description}, ${whole(size)} revisions\n`);
      const checksPlans = names.includes("plans") && observe !== undefined;
      const needsHistory =
        checksPlans || ["flat", "heap", "checkpoint"].some((name) => names.includes(name));

      if (names.includes("flat")) {
        await check("flat, few records", () =>
          checkFlatOnFewRecords(database, Math.ceil(size / 10)),
        );
        await fillRecentRevisions(database);
      }
      if (needsHistory) {
        // Postgres builds its optional indexes faster afterwards. MongoDB needs them from the first write.
        const isIndexed = checksPlans && database.name === "MongoDB";
        const history = await openHistory(database, SOURCE, { isIndexed });
        const heapSizes = await storeHistory(history, size);
        await history.close();
        expectCount("Revisions stored", await database.count(SOURCE), size);
        if (names.includes("flat")) await check("flat", async () => checkFlat(heapSizes));
      }
      if (checksPlans) await checkPlans(database, observe(database), size, check);
      if (names.includes("heap")) await checkHeap(database, size, check);
      if (names.includes("checkpoint")) await checkCheckpoint(database, size, check);
      if (names.includes("burst")) await checkBursts(database, Math.ceil(size / 10), check);
      if (names.includes("capture")) await checkCapture(database, size, check);
    },
  );
}

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      size: { type: "string", default: "1000000" },
      only: { type: "string", multiple: true },
      databases: { type: "string", multiple: true },
      help: { type: "boolean" },
    },
  });
  if (values.help) return console.log(HELP);

  const size = parseCount("size", values.size);
  const names = parseNames("only", CHECKS, values.only);
  for (const database of parseNames("databases", Object.keys(DATABASES), values.databases)) {
    await DATABASES[database]!(names, size).catch(reportFailure);
  }
}

await main().catch(reportFailure);
