import { createCertificates, startRedisCluster, startRedisSentinel } from "@revtrail/test-servers";
import { expect, test } from "vitest";
import { appWith, manifest } from "../../../tests/install/app.js";
import { canStart } from "../../../tests/support/servers.js";
import { stopping, withParameters } from "./support.js";

const [oldest] = /[\d.]+/.exec(manifest.peerDependencies.ioredis);

test.runIf(canStart.redis)(
  `ioredis ${oldest} passes the suite by URL, with TLS and replicas`,
  async () => {
    const options = { tls: await createCertificates(), password: "s3cret/p@ss word" };
    const [app, ...groups] = await Promise.all([
      appWith([`ioredis@${oldest}`]),
      stopping(startRedisSentinel({ ...options, sentinelPassword: "other" })),
      stopping(startRedisCluster({ ...options, replicas: 1 })),
    ]);
    app.copy("check-storage.js");

    for (const group of groups) {
      const url = withParameters(group.url, { tlsCAFile: options.tls.caFile, waitForReplicas: 1 });
      const { passed, failed } = JSON.parse(await app.node(["check-storage.js", "redis", url]));
      expect(failed).toEqual([]);
      expect(passed).not.toEqual([]);
    }
  },
);
