// Runs the conformance suite on the CommonJS build, and prints its report.
// Usage: check-storage.js <postgres|redis|mongodb|sqlite> <url, or a Redis cluster's nodes>
import { randomBytes } from "node:crypto";
import { createRequire } from "node:module";

const [adapter, server] = process.argv.slice(2);
const require = createRequire(import.meta.url);

const { checkStorage } = require("revtrail/conformance");
const createStorage = require(`revtrail/${adapter}`)[`${adapter}Storage`];
const isCluster = server.startsWith("[");
const client = isCluster ? new (require("ioredis").Cluster)(JSON.parse(server)) : undefined;
const connection = client ? { client } : { url: server };

const { passed, failed, skipped } = await checkStorage({
  create: () => createStorage({ ...connection, namespace: `t_${randomBytes(6).toString("hex")}` }),
});
client?.disconnect();
console.log(
  JSON.stringify({
    passed,
    failed: failed.map(({ error }) => error.message),
    skipped: skipped.map(({ name }) => name),
  }),
);
