import { spawn } from "node:child_process";
import { once } from "node:events";
import { onTestFinished, test } from "vitest";
import { appWith, asInCheckout } from "./app.js";
import { expectViewerAt, VIEWER_APP } from "./viewer-pages.js";

const SERVER = `${VIEWER_APP}
  import express from "express";

  await stored;
  const app = express().use((request, response, next) => {
    request.role = request.get("x-role");
    next();
  });
  const viewer = createViewer(history, { base, authorize: (_, request) => request.role === "admin" });
  app.use("/admin", express.Router().use("/history", nodeHandler(viewer)));
  const server = app.listen(0, "127.0.0.1", () => console.log(server.address().port));`;

test("the viewer runs under a path in Express, and only for those who are let in", async () => {
  const app = await appWith([asInCheckout("express")]);
  app.write({ "server.js": SERVER });
  const server = spawn(process.execPath, ["server.js"], {
    cwd: app.folder,
    stdio: ["ignore", "pipe", "inherit"],
  });
  onTestFinished(() => void server.kill());
  const [port] = await once(server.stdout, "data");
  await expectViewerAt(`http://127.0.0.1:${Number(port)}`);
});
