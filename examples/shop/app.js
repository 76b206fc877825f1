// All that the shop needs for its history is here.
import { drizzle } from "drizzle-orm/node-postgres";
import { readFileSync } from "node:fs";
import pg from "pg";
import { createHistory } from "revtrail";
import { capturePostgres, withActor } from "revtrail/capture";
import { createShop } from "./shop.js";

export async function openApp(url) {
  const history = createHistory({ storage: url, indexMeta: true });
  const { Pool } = withActor(history, pg);
  const pool = new Pool({ connectionString: url });
  await pool.query(readFileSync(new URL("migration.sql", import.meta.url), "utf8"));
  const capture = await capturePostgres(history, {
    url,
    tables: { orders: "Order", lines: "Line" },
  });

  return {
    shop: createShop(drizzle(pool)),
    history,
    capture,
    async close() {
      await capture.close();
      await history.close();
      await pool.end();
    },
  };
}
