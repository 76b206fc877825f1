import { beforeAll, describe, expect, test } from "vitest";
import { servers } from "../support/servers.js";
import { freshNamespace } from "../support/setups.js";
import { emptyApp, manifest, tarball } from "./app.js";

const DRIVERS = {
  pg: { adapter: "postgres", serverNames: ["postgres"], hasTransactions: true },
  ioredis: { adapter: "redis", serverNames: ["redis", "redisCluster"], hasTransactions: false },
  mongodb: { adapter: "mongodb", serverNames: ["mongodbReplicaSet"], hasTransactions: true },
};

/** From "^5.0.0 || ^6.0.0" to ["5.0.0", "6.0.0"]. */
const oldestOfEachMajor = (range) => range.split(" || ").map((part) => part.replace("^", ""));

const cases = Object.entries(DRIVERS).flatMap(([driver, details]) =>
  oldestOfEachMajor(manifest.peerDependencies[driver]).map((version) => [
    `${driver}@${version}`,
    details,
  ]),
);

describe.each(cases)("an app that has %s", (driver, { adapter, serverNames, hasTransactions }) => {
  const app = emptyApp();
  beforeAll(async () => {
    await app.npm(["install", "--save-exact", driver]);
    await app.npm(["install", await tarball()]);
    app.copy("check-storage.js");
    app.copy("store-and-find.js");
  });

  test.for(serverNames)("passes the conformance suite on %s", async (serverName, { skip }) => {
    const server = servers[serverName];
    if (!server) skip("its server could not be had");
    const address = typeof server === "string" ? server : JSON.stringify(server);
    const report = JSON.parse(await app.node(["check-storage.js", adapter, address]));

    expect(report.failed).toEqual([]);
    expect(report.passed).not.toEqual([]);
    const isAboutTransactions = (name) => /transaction/i.test(name);
    expect(report.skipped.filter((name) => hasTransactions || !isAboutTransactions(name))).toEqual(
      [],
    );
  });

  const url = servers[serverNames[0]];
  test.skipIf(!url)("stores through the ES module build too", async () => {
    expect(await app.node(["store-and-find.js", url, freshNamespace()])).toBe("Hello by user:7\n");
  });
});

test.skipIf(!servers.postgres)(
  "an app with ioredis 5 and mongodb 6 stores in Postgres",
  async () => {
    const app = emptyApp();
    await app.npm(["install", "ioredis@5", "mongodb@6", "pg@8"]);
    await app.npm(["install", await tarball()]);
    app.copy("store-and-find.js");
    const output = await app.node(["store-and-find.js", servers.postgres, freshNamespace()]);
    expect(output).toBe("Hello by user:7\n");
  },
);
