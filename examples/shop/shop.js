// The app's own code. It knows nothing of revtrail.
import { eq, sql } from "drizzle-orm";
import { lines, orders } from "./schema.js";

export function createShop(db) {
  return {
    placeOrder: (customer, items) =>
      db.transaction(async (tx) => {
        const [order] = await tx.insert(orders).values({ customer }).returning();
        await tx.insert(lines).values(items.map((item) => ({ ...item, orderId: order.id })));
        return order;
      }),

    ship: (id) => db.update(orders).set({ status: "shipped" }).where(eq(orders.id, id)),

    /** One statement, for all orders. */
    discount: (product, percent) =>
      db
        .update(lines)
        .set({ price: sql`${lines.price} * (100 - ${percent}) / 100` })
        .where(eq(lines.product, product)),

    /** The database deletes the order's lines. */
    cancel: (id) => db.delete(orders).where(eq(orders.id, id)),
  };
}
