import { expect, onTestFinished, test } from "vitest";
import { createDatabase, connectTo } from "../../../packages/capture/test/postgres/support.js";
import { node } from "../../../tests/support/run.js";
import { servers } from "../../../tests/support/servers.js";
import { openApp } from "../app.js";

test.runIf(servers.postgres)(
  "an UPDATE with no WHERE, and a DELETE that cascades, are each taken back by one command",
  async () => {
    const url = await createDatabase();
    const { shop, history, capture, close } = await openApp(url);
    onTestFinished(close);
    const tea = { product: "Tea", quantity: 2, price: "4.50" };
    await shop.placeOrder("customer:1", [tea, { product: "Mug", quantity: 1, price: "12.00" }]);
    await shop.placeOrder("customer:2", [tea]);

    const psql = await connectTo(url);
    const dump = async () =>
      (
        await psql.query(
          "SELECT t::text FROM orders t UNION SELECT t::text FROM lines t ORDER BY 1",
        )
      ).rows;
    const revtrail = (...args) => node(["dist/cli.js", ...args], { env: { REVTRAIL_URL: url } });
    const before = await dump();

    for (const [mistake, count] of [
      ["UPDATE lines SET price = 0", 3],
      ["DELETE FROM orders", 5],
    ]) {
      await psql.query(mistake);
      await capture.flush();
      const { transaction } = (await history.of("Line", 1).newest()).meta;
      expect(await revtrail("undo", "--transaction", transaction, "--yes")).toContain(
        `Changed ${count} records.`,
      );
      expect(await dump()).toEqual(before);
    }
    await expect(revtrail("delete", "Order", "1", "--yes")).rejects.toThrow("is captured");
  },
);
