// Plays a day in the shop on a throwaway Postgres, and prints its history.
import { startPostgres } from "@revtrail/test-servers";
import { once } from "node:events";
import { parseArgs } from "node:util";
import pg from "pg";
import { find, verify } from "revtrail";
import { openApp } from "./app.js";

const { values: flags } = parseArgs({ options: { keep: { type: "boolean" } } });

async function playDay({ shop, history }, url) {
  const as = (actor, work) => history.run({ actor }, work);
  const tea = { product: "Tea", quantity: 2, price: "4.50" };
  const mug = { product: "Mug", quantity: 1, price: "12.00" };

  const first = await as("customer:1", () => shop.placeOrder("customer:1", [tea, mug]));
  const second = await as("customer:2", () => shop.placeOrder("customer:2", [tea]));
  await as("staff:7", () => shop.discount("Tea", 10));
  await as("staff:8", () => shop.ship(first.id));
  await as("customer:2", () => shop.cancel(second.id));

  // Someone goes round the app, as with psql.
  const client = new pg.Client(url);
  await client.connect();
  await client.query("UPDATE lines SET quantity = 3 WHERE product = 'Mug'");
  await client.end();
}

async function printHistory(history) {
  const { revisions } = await find(history, {});
  const byPosition = (a, b) => a.meta.capturePosition.localeCompare(b.meta.capturePosition);
  let transaction;
  for (const { type, id, number, event, actor, meta } of revisions.sort(byPosition)) {
    if (meta.transaction !== transaction) console.log(actor ?? "(no actor)");
    transaction = meta.transaction;
    const changes = event === "update" ? await history.of(type, id).diff(number - 1, number) : [];
    const details = changes.map(({ path, old, value }) => `: ${path.slice(1)} ${old} → ${value}`);
    console.log(`  ${event} ${type} ${id}${details.join("")}`);
  }
  const { ok, checked } = await verify(history);
  console.log(`\n${checked} revisions, ${ok ? "all verified" : "DAMAGED"}.`);
}

const server = await startPostgres();
try {
  const app = await openApp(server.url);
  await playDay(app, server.url);
  await app.capture.flush();
  await printHistory(app.history);

  if (flags.keep) {
    console.log(`\nThe shop goes on recording until Ctrl+C. In another terminal, try:
  export REVTRAIL_URL=${server.url}
  psql $REVTRAIL_URL -c "UPDATE orders SET status = 'paid'"
  node dist/cli.js log Order 1 --patch
  node dist/cli.js undo --changed-to status=paid`);
    await once(process, "SIGINT");
  }
  await app.close();
} finally {
  await server.stop();
}
