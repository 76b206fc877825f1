import { createCertificates, startPostgres } from "@revtrail/test-servers";
import pg from "pg";
import { createHistory, verify } from "revtrail";
import { postgresStorage } from "revtrail/postgres";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { canStart } from "./support/servers.js";
import { freshNamespace } from "./support/setups.js";

const password = "not-for-error-messages";

describe.skipIf(!canStart.postgres)("a Postgres that accepts only TLS, with a private CA", () => {
  let ours, others, server;
  beforeAll(async () => {
    [ours, others] = await Promise.all([createCertificates(), createCertificates()]);
    server = await startPostgres({ tls: ours, password });
  });
  afterAll(() => server?.stop());

  function byUrl(parameters) {
    const storage = `${server.url}?${new URLSearchParams(parameters)}`;
    const history = createHistory({ storage, namespace: freshNamespace() });
    onTestFinished(() => history.close());
    return history;
  }

  function byPool(ssl, query = "") {
    const pool = new pg.Pool({ connectionString: server.url + query, ssl });
    onTestFinished(() => pool.end());
    return createHistory({ storage: postgresStorage({ pool, namespace: freshNamespace() }) });
  }

  const sslmode = "verify-full";
  const save = (history, title) => history.store({ id: 1, title }, { type: "Post" });

  test.each([
    ["a URL", () => byUrl({ sslmode, sslrootcert: ours.caFile })],
    ["the app's pool", () => byPool({ ca: ours.ca })],
  ])("stores and reads through %s that names the CA", async (_, open) => {
    const history = open();
    await save(history, "First");
    await history.transaction(() => save(history, "Second"));

    expect((await history.of("Post", 1).newest()).data).toEqual({ id: 1, title: "Second" });
    expect(await verify(history)).toMatchObject({ ok: true, checked: 2 });
  });

  test.each([
    ["a URL without TLS", () => byUrl({}), /no encryption/],
    ["a URL without the CA", () => byUrl({ sslmode }), /certificate/],
    ["a URL with another CA", () => byUrl({ sslmode, sslrootcert: others.caFile }), /certificate/],
    [
      "a URL whose CA file is missing",
      () => byUrl({ sslmode, sslrootcert: `${ours.caFile}.gone` }),
      /ca\.crt\.gone/,
    ],
    ["a pool without TLS", () => byPool(false), /no encryption/],
    ["a pool without the CA", () => byPool(true), /certificate/],
    [
      "a pool whose URL overrides its CA",
      () => byPool({ ca: ours.ca }, `?sslmode=${sslmode}`),
      /certificate/,
    ],
    ["a pool with another CA", () => byPool({ ca: others.ca }), /certificate/],
    [
      "a pool that expects another host name",
      () => byPool({ ca: ours.ca, servername: "other.invalid" }),
      /altnames/,
    ],
  ])("is refused through %s, with the reason", async (_, open, reason) => {
    const history = open();
    for (const call of [() => save(history, "First"), () => history.of("Post", 1).newest()]) {
      const error = await call().catch((error) => error);
      expect(error).toMatchObject({ code: "STORAGE", message: expect.stringMatching(reason) });
      expect(error.message).not.toContain(password);
    }
  });
});
