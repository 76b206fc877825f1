import {
  ServerUnavailable,
  startMongo,
  startPostgres,
  startRedisVersion,
} from "@revtrail/test-servers";
import { conformanceTests } from "revtrail/conformance";
import { mongodbStorage } from "revtrail/mongodb";
import { postgresStorage } from "revtrail/postgres";
import { redisStorage } from "revtrail/redis";
import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { node } from "./support/run.js";
import { canStart } from "./support/servers.js";
import { freshNamespace } from "./support/setups.js";

// The other tests run on the versions that the system has. These are older and newer ones.

const postgres = { kind: "postgres", adapter: postgresStorage, variable: "TEST_POSTGRES_URL" };
const redis = { kind: "redis", adapter: redisStorage, variable: "TEST_REDIS_URL" };
const mongodb = { kind: "mongodb", adapter: mongodbStorage, variable: "TEST_MONGODB_URL" };

const VERSIONS = [
  { ...postgres, name: "Postgres", version: "14.23", start: () => startPostgres({ version: 14 }) },
  { ...postgres, name: "Postgres", version: "18.6", start: () => startPostgres({ version: 18 }) },
  { ...redis, name: "Redis", version: "6.2.6", start: () => startRedisVersion("redis6") },
  { ...redis, name: "Valkey", version: "9.1.0", start: () => startRedisVersion("valkey9") },
  {
    ...mongodb,
    name: "MongoDB",
    version: "5.0.3",
    serverName: "mongodbReplicaSet",
    start: () => startMongo({ version: 5, replicaSet: true }),
  },
  {
    ...mongodb,
    name: "MongoDB",
    version: "8.0.23",
    serverName: "mongodbReplicaSet",
    start: () => startMongo({ version: 8, replicaSet: true }),
  },
];

const guarantees = ["cid", "resends", "locks", "parents"];

for (const { name, version, start, kind, adapter, variable, serverName = kind } of VERSIONS) {
  describe.skipIf(!canStart[kind])(`${name} ${version}`, () => {
    let server;
    beforeAll(async () => {
      server = await start().catch((error) => {
        if (process.env.CI || !(error instanceof ServerUnavailable)) throw error;
        console.warn(`SKIPPING the tests on ${name} ${version}. ${error.message}`);
      });
    });
    beforeEach(({ skip }) => skip(!server));
    afterAll(() => server?.stop());

    test("is the version that runs", () => {
      expect(server.version).toBe(version);
    });

    // Capture needs MongoDB 6.
    const hasCapture = kind !== "redis" && version !== "5.0.3";
    const testFolders = [
      `adapters/${kind}/`,
      ...(hasCapture ? [`packages/capture/test/${kind}/`] : []),
    ];

    const create = async () => adapter({ url: server.url, namespace: freshNamespace() });
    for (const rule of conformanceTests({ create, guarantees })) test(rule.name, rule.run);

    test.each(testFolders)("passes the tests in %s", async (folder) => {
      const vitest = ["node_modules/vitest/vitest.mjs", "run", "--project", "integration"];
      const output = await node([...vitest, "--maxWorkers=1", folder], {
        // With CI set, the run would refuse to start only one kind of server.
        env: { [variable]: server.url, TEST_SERVERS: serverName, CI: undefined, NO_COLOR: "1" },
        timeout: 280_000,
      });
      expect(output).toContain(`(${variable})`);
      expect(output).toMatch(/Tests +[1-9]\d* passed/);
    });
  });
}
