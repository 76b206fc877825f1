import { join } from "node:path";
import { parseArgs } from "node:util";
import { mongodbSavers } from "./capture/mongodb.js";
import { postgresSavers } from "./capture/postgres.js";
import { parseCount, reportFailure, parseNames, parsePath } from "./command-line.js";
import { trailsOf, type DataSet } from "./data/edit.js";
import { generate } from "./data/generate.js";
import { readEdits } from "./data/read-edits.js";
import { CONNECTIONS } from "./databases/database.js";
import { openMongodb } from "./databases/mongodb.js";
import { openPostgres } from "./databases/postgres.js";
import { openRedis } from "./databases/redis.js";
import { openSqlite } from "./databases/sqlite.js";
import { describeHardware, describeSoftware } from "./environment.js";
import { secondsSince, table, whole } from "./format.js";
import { captureRate, hotRow } from "./measures/capture.js";
import { diff } from "./measures/diff.js";
import { disk } from "./measures/disk.js";
import { longTrails } from "./measures/long.js";
import { MANY_WRITERS, type Measure, type Row } from "./measures/measure.js";
import { againstPeer } from "./measures/peers.js";
import { againstRelease } from "./measures/release.js";
import { writeRate } from "./measures/write-rate.js";
import { mongoosePatchHistory } from "./peers/mongoose.js";
import { sequelizePaperTrail } from "./peers/sequelize.js";
import { median } from "./statistics.js";

const GENERATED_EDITS = 15_000;

const redis = (writers: number) => [
  writeRate(openRedis, writers, { durable: false, variant: "no persistence" }),
  writeRate(openRedis, writers, { variant: "appendfsync always" }),
];

const MEASURES: Record<string, Measure[]> = {
  "postgres-64": [
    writeRate(openPostgres, MANY_WRITERS),
    writeRate((setup) => openPostgres({ ...setup, batch: false }), MANY_WRITERS, {
      variant: "own pool without batch",
    }),
  ],
  "postgres-1": [writeRate(openPostgres, 1)],
  "mongodb-64": [writeRate(openMongodb, MANY_WRITERS)],
  "mongodb-1": [writeRate(openMongodb, 1)],
  "redis-64": redis(MANY_WRITERS),
  "redis-1": redis(1),
  "postgres-release": [againstRelease(openPostgres)],
  "mongodb-release": [againstRelease(openMongodb)],
  "redis-release": [againstRelease(openRedis, { durable: false })],
  "sqlite-64": [writeRate(openSqlite, MANY_WRITERS)],
  "sqlite-1": [writeRate(openSqlite, 1)],
  "capture-postgres-64": [captureRate(openPostgres, postgresSavers, MANY_WRITERS)],
  "capture-postgres-1": [captureRate(openPostgres, postgresSavers, 1)],
  "capture-mongodb-64": [captureRate(openMongodb, mongodbSavers, MANY_WRITERS)],
  "capture-mongodb-1": [captureRate(openMongodb, mongodbSavers, 1)],
  "capture-hot-row": [hotRow(openPostgres, postgresSavers), hotRow(openMongodb, mongodbSavers)],
  peers: [againstPeer(sequelizePaperTrail), againstPeer(mongoosePatchHistory)],
  long: [longTrails([openPostgres, openMongodb, openRedis])],
  disk: [disk],
  diff: [diff],
};

const HELP = `Measures revtrail against hand-written inserts, an earlier release and other history libraries,
on temporary servers.

Usage: npm run bench -- [options]

  --data <file>       A history to replay: JSON Lines of { type, id, at, actor, data }, gzipped or
                      not. Repeatable: the first is used for speed, and all for disk.
                      Without it, one is generated
  --seed <n>          The seed of the generated history (default 1)
  --only <names>      Comma-separated: ${Object.keys(MEASURES).join(", ")}
  --rounds <n>        Timed rounds, after a warm-up (default 5)
  --limit <n>         Only the first n edits of each history. Also caps "long" and "diff"
  --verbose           Break "disk" down into heap, TOAST and indexes
  --profile <folder>  Write a CPU profile of revtrail's timed work in the last round.
                      Not for "long", "disk" and the "-release" measures
  --help`;

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      data: { type: "string", multiple: true, default: [] },
      seed: { type: "string", default: "1" },
      only: { type: "string", multiple: true },
      rounds: { type: "string", default: "5" },
      limit: { type: "string" },
      verbose: { type: "boolean", default: false },
      profile: { type: "string" },
      help: { type: "boolean" },
    },
  });
  if (values.help) return console.log(HELP);

  const names = parseNames("only", Object.keys(MEASURES), values.only);
  const rounds = parseCount("rounds", values.rounds);
  const seed = parseCount("seed", values.seed);
  const limit = values.limit === undefined ? Infinity : parseCount("limit", values.limit);
  const [first = generated(seed, limit), ...others] = values.data.map((file) =>
    readEdits(parsePath(file), limit),
  );

  const software = new Set<string>();
  const rows: Row[] = [];
  for (const name of names) {
    const start = performance.now();
    for (const measure of MEASURES[name]!) {
      // Catch a failure, so that the results of the other measures are still printed.
      const result = await measure({
        data: [first, ...others],
        rounds,
        limit,
        verbose: values.verbose,
        profile: values.profile && join(parsePath(values.profile), name),
        addSoftware: (description) => software.add(description),
      }).catch((error) => {
        reportFailure(error);
        return [{ measure: name, ratio: "FAILED", absolute: "" }];
      });
      rows.push(...result);
    }
    console.error(`${name}: ${secondsSince(start)}`);
  }

  const cells = rows.map((row) => [row.measure, row.ratio, row.spread ?? "", row.absolute]);
  console.log(`${table(["Measure", "Median", "Min to max", "Absolute"], cells)}

- Rounds: ${rounds}, after a warm-up${values.profile ? "; the last was slowed by the profiler" : ""}
- Connections for each contender: ${CONNECTIONS}, or one to Redis
- Hardware: ${describeHardware()}
- Software: ${[describeSoftware(), ...software].join("; ")}
- Data: ${[first, ...others].map(describeData).join("; ")}`);
}

function generated(seed: number, limit: number): DataSet {
  const edits = generate(Math.min(GENERATED_EDITS, limit), { seed, active: 256 });
  return { name: `generated from seed ${seed}`, edits };
}

function describeData({ name, edits }: DataSet): string {
  const bytes = median(edits.map(({ data }) => Buffer.byteLength(JSON.stringify(data))));
  return `\`${name}\` (edits: ${whole(edits.length)}, records: ${whole(trailsOf(edits).length)}, median ${whole(bytes)} bytes)`;
}

await main().catch(reportFailure);
