import {
  createCertificates,
  startRedis,
  startRedisCluster,
  startRedisSentinel,
} from "@revtrail/test-servers";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { inspect } from "node:util";
import { verify } from "revtrail";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { upTo } from "../../../tests/support/run.js";
import { canStart } from "../../../tests/support/servers.js";
import { clientOf, errorOf, historyWith, stopping, type, withParameters } from "./support.js";

const password = "s3cret/p@ss word";

describe.runIf(canStart.redis)("TLS with a private CA", () => {
  let tls, otherTls;
  beforeAll(async () => {
    [tls, otherTls] = await Promise.all([createCertificates(), createCertificates()]);
  });

  const save = (url) => historyWith(url).store({ id: 1 }, { type });

  test.each([
    ["one server", startRedis],
    ["Sentinel", startRedisSentinel],
    ["a cluster", startRedisCluster],
  ])("%s works with the CA, and is refused without it", async (_, start) => {
    const { url } = await stopping(start({ tls, password }));
    const trusted = withParameters(url, { tlsCAFile: tls.caFile });
    const history = historyWith(trusted);
    await history.storeMany(
      upTo(100).map((id) => ({ id })),
      { type },
    );
    expect(await verify(history)).toMatchObject({ ok: true, checked: 100 });

    for (const untrusted of [url, withParameters(url, { tlsCAFile: otherTls.caFile })]) {
      const error = await errorOf(save(untrusted));
      expect(error).toMatchObject({
        code: "STORAGE",
        message: expect.stringMatching(/certificate.*tlsCAFile/),
      });
      expect(inspect(error, { depth: 8, showHidden: true })).not.toContain("s3cret");
    }
    const wrongName = withParameters(trusted, { tlsServerName: "other.example" });
    expect((await errorOf(save(wrongName))).message).toContain("does not match certificate");
    expect((await errorOf(save(url.replace("rediss", "redis")))).code).toBe("STORAGE");
  });

  test("a server that asks for the client's certificate gets it from the URL", async () => {
    const server = await stopping(startRedis({ tls }));
    await clientOf(server, { tls: { ca: tls.ca } }).config("SET", "tls-auth-clients", "yes");
    const folder = mkdtempSync(join(tmpdir(), "revtrail-client-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const files = {
      tlsCertFile: join(folder, "client.crt"),
      tlsKeyFile: join(folder, "client.key"),
    };
    const trusted = withParameters(server.url, { tlsCAFile: tls.caFile });

    expect((await errorOf(save(trusted))).code).toBe("STORAGE");
    expect((await errorOf(save(withParameters(trusted, files)))).message).toContain("client.crt");
    writeFileSync(files.tlsCertFile, tls.certificate);
    writeFileSync(files.tlsKeyFile, tls.key);
    expect((await save(withParameters(trusted, files))).changed).toBe(true);
  });
});
