import { spawn } from "node:child_process";
import { once } from "node:events";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { servers } from "../support/servers.js";
import { freshNamespace } from "../support/setups.js";
import { appWith, asInCheckout } from "./app.js";
import { expectViewerAt, VIEWER_APP } from "./viewer-pages.js";

const NO_TELEMETRY = { NEXT_TELEMETRY_DISABLED: "1" };

const ROUTE = `
  import { createHistory, find } from "revtrail";
  import { bsonCodecs } from "revtrail/mongodb";

  export async function POST(request) {
    const history = createHistory({ ...(await request.json()), codecs: bsonCodecs });
    try {
      await history.run({ actor: "user:7" }, () => history.store({ id: 1 }, { type: "Post" }));
      return Response.json(await find(history, { type: "Post" }));
    } catch ({ code, message }) {
      return Response.json({ code, message });
    } finally {
      await history.close();
    }
  }`;

const VIEWER_ROUTE = `${VIEWER_APP}
  export const GET = createViewer(history, {
    base,
    authorize: async (request) => (await stored, request.headers.get("x-role") === "admin"),
  });`;

let app;
beforeAll(async () => {
  app = await appWith(["next@16.5.2", "react@19.3.1", "react-dom@19.3.1", asInCheckout("pg")]);
  app.write({
    "app/posts/route.js": ROUTE,
    "app/admin/history/[[...path]]/route.js": VIEWER_ROUTE,
  });
});

/** Serves the built app on a free loopback port until the test ends. Returns its URL. */
async function start() {
  const args = [app.bin("next"), "start", "--hostname", "127.0.0.1", "--port", "0"];
  const server = spawn(process.execPath, args, {
    cwd: app.folder,
    env: { ...process.env, ...NO_TELEMETRY, NODE_ENV: "production" },
    stdio: ["ignore", "pipe", "inherit"],
  });
  const exited = once(server, "exit");
  onTestFinished(async () => {
    server.kill("SIGKILL");
    await exited;
  });

  let output = "";
  for await (const text of server.stdout.iterator({ destroyOnReturn: false })) {
    output += text;
    const url = /http:\/\/127\.0\.0\.1:\d+/.exec(output)?.[0];
    if (url && output.includes("Ready")) return url;
  }
  throw new Error(`next start ended early:\n${output}`);
}

test.skipIf(!servers.postgres).each(["turbopack", "webpack"])(
  "with only pg installed, a route that %s has built stores in Postgres, and the viewer runs",
  async (bundler) => {
    await app.run(app.bin("next"), ["build", `--${bundler}`], NO_TELEMETRY);
    const url = await start();
    await expectViewerAt(url);
    const post = async (options) =>
      (await fetch(`${url}/posts`, { method: "POST", body: JSON.stringify(options) })).json();

    expect(await post({ storage: servers.postgres, namespace: freshNamespace() })).toMatchObject({
      revisions: [{ number: 1, actor: "user:7", data: { id: 1 } }],
    });
    for (const [storage, driver] of Object.entries({
      "redis:": "ioredis",
      "mongodb:": "mongodb",
      "sqlite:history.db": "better-sqlite3",
    })) {
      expect(await post({ storage })).toEqual({
        code: "INVALID_CONFIG",
        message: expect.stringContaining(`npm install ${driver}`),
      });
    }
  },
);
