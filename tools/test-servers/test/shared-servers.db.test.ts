import { Cluster } from "ioredis";
import { expect, onTestFinished, test } from "vitest";
import { servers } from "../../../tests/support/servers.js";
import { withMongo, withPostgres } from "../src/clients.js";

test.skipIf(!servers.pgbouncer)("PgBouncer leads to Postgres", async () => {
  const { rows } = await withPostgres(servers.pgbouncer, (client) => client.query("SELECT 1 AS n"));
  expect(rows).toEqual([{ n: 1 }]);
});

test.skipIf(!servers.redisCluster)("the Redis Cluster has three masters", async () => {
  const cluster = new Cluster(servers.redisCluster);
  onTestFinished(() => cluster.disconnect());
  expect(await cluster.get("test-servers:absent")).toBeNull();
  expect(cluster.nodes("master")).toHaveLength(3);
});

test.skipIf(!servers.mongodbReplicaSet)("the MongoDB replica set has transactions", async () => {
  const found = await withMongo(servers.mongodbReplicaSet, (client) =>
    client.withSession((session) =>
      session.withTransaction(() => client.db().collection("absent").findOne({}, { session })),
    ),
  );
  expect(found).toBeNull();
});
