import { createCertificates, startMongo } from "@revtrail/test-servers";
import { createHistory } from "revtrail";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { canStart } from "../../../tests/support/servers.js";
import { openApp, type } from "./app.js";

describe.skipIf(!canStart.mongodb)("a server with a certificate from a private authority", () => {
  let certificates;
  let server;
  beforeAll(async () => {
    certificates = await createCertificates();
    server = await startMongo({ tls: certificates });
  });
  afterAll(() => server?.stop());

  function storeWith(query) {
    const history = createHistory({ storage: `mongodb://localhost:${server.port}/app?${query}` });
    onTestFinished(() => history.close());
    return history.store({ id: 1 }, { type });
  }

  const trusting = ({ caFile }) => `tls=true&tlsCAFile=${encodeURIComponent(caFile)}`;

  test("works with that authority in the URL", async () => {
    expect((await storeWith(trusting(certificates))).changed).toBe(true);
  });

  test("works with that authority on the app's own client", async () => {
    const client = { tls: true, ca: certificates.ca };
    const app = openApp(`mongodb://localhost:${server.port}/app`, { client });
    for (const n of [1, 2]) await app.store(n);
    await app.expectTrail([1, 2]);
  });

  test("is refused without it, and with another, and the error names the certificate", async () => {
    const refusal = { code: "STORAGE", message: expect.stringContaining("certificate") };
    const queries = ["tls=true", trusting(await createCertificates())];
    await Promise.all(
      queries.map((each) => expect(storeWith(each)).rejects.toMatchObject(refusal)),
    );
  });

  test("refuses a client without TLS", async () => {
    await expect(storeWith("tls=false")).rejects.toMatchObject({ code: "STORAGE" });
  });
});
