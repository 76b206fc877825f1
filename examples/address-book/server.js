import { once } from "node:events";
import { createHistory } from "revtrail";
import { createApp } from "./app.js";
import { seed } from "./seed.js";

const storage = process.env.REVTRAIL_URL || "memory:";
const history = createHistory({ storage, required: ["actor"] });

// A database may hold real data, so it gets the sample history only on request.
const sampleData = process.env.SAMPLE_DATA || (storage === "memory:" ? "1" : "0");
if (sampleData === "1") await seed(history);

const app = await createApp(history);
const server = app.listen(Number(process.env.PORT || 3000), "127.0.0.1");
await once(server, "listening").catch((error) => {
  console.error(`${error.message}\nSet PORT to another port, or to 0 for any free one.`);
  process.exit(1);
});

server.once("close", () => history.close());
for (const signal of ["SIGINT", "SIGTERM"]) {
  process.on(signal, () => {
    server.close();
    // Browsers hold spare connections open, and `close` would wait for those too.
    setTimeout(() => server.closeAllConnections(), 2000).unref();
  });
}

const { address, port } = server.address();
console.log(`Address book: http://${address}:${port}`);
if (storage === "memory:") console.log("Contacts are in memory. Set REVTRAIL_URL to keep them.");
