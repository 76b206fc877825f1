// A small shop's history of five weeks. It is the same on every run, except that it ends about today.
import { createHistory, scrub, undo } from "revtrail";

const HOUR_MS = 3_600_000;
const STAFF = ["staff:ada", "staff:ben", "staff:chloé"];
const NAMES = [
  "Alder Books",
  "Birch Café",
  "Cedar Studio",
  "Dogwood School",
  "Elm Clinic",
  "Fir Hotel",
];
const PRODUCTS = [
  [
    "Green tea",
    4.5,
    "A light tea from the first harvest. Brew it for two minutes at 80 °C, and serve it without milk.",
  ],
  [
    "Stoneware mug",
    12,
    "A heavy mug that keeps tea warm. It holds 300 ml, and is safe in the dishwasher.",
  ],
  ["Teapot", 34, "A glass pot for four cups, with a steel filter that lifts out."],
  ["Oat biscuits", 3.2, "Baked every morning from oats, butter and honey. A packet has twelve."],
];
const STATUSES = ["open", "paid", "packed", "shipped"];

export async function createSample(end = Date.now()) {
  let seed = 7;
  const below = (count) => (seed = (seed * 48271) % 2147483647) % count;
  const pick = (list) => list[below(list.length)];
  let time = end - 35 * 24 * HOUR_MS;
  let transactions = 0;
  const history = createHistory({ storage: "memory:", now: () => time });

  /** Returns the options that all the writes of one transaction share. */
  function step(actor, meta) {
    time = Math.min(time + (1 + below(below(4) === 0 ? 2600 : 500)) * 60_000, end);
    const origin = actor.startsWith("staff") ? "back-office" : "web-shop";
    return {
      actor,
      origin,
      at: new Date(time),
      meta: { transaction: `tx-${++transactions}`, ...meta },
    };
  }
  async function edit(type, id, change, options) {
    const { data } = await history.of(type, id).current();
    change(data);
    await history.store(data, { type, ...options });
  }

  const products = PRODUCTS.map(([name, price, description], index) => ({
    id: index + 1,
    name,
    price,
    stock: 200,
    description,
    tags: ["new"],
  }));
  await history.storeMany(products, { type: "Product", ...step(STAFF[0]) });
  for (const [index, name] of NAMES.entries()) {
    const address = { street: `${index + 3} Market Street`, city: "Exampleton" };
    const customer = {
      id: index + 1,
      name,
      email: `shop${index + 1}@example.com`,
      phone: `555-010${index}`,
      address,
    };
    await history.store(customer, { type: "Customer", ...step(`customer:${customer.id}`) });
  }

  for (let id = 1001; id <= 1032; id++) {
    const customer = 1 + below(NAMES.length);
    const placed = step(`customer:${customer}`);
    const lines = products
      .filter((product) => product.id === 1 + (id % 4) || below(3) === 0)
      .map(({ id, name, price }) => ({ id, product: name, price, quantity: 1 + below(3) }));
    await history.store(
      { id, customer, status: "open", lines, placed: placed.at },
      { type: "Order", ...placed },
    );
    for (const line of lines)
      await edit("Product", line.id, (product) => (product.stock -= line.quantity), placed);

    if (id % 5 === 0)
      await edit(
        "Order",
        id,
        (order) => order.lines[0].quantity++,
        step(pick(STAFF), { reason: "Asked for by phone" }),
      );
    if (id % 11 === 0) {
      await history
        .of("Order", id)
        .markDeleted(step(`customer:${customer}`, { reason: "Cancelled" }));
      continue;
    }
    for (const status of STATUSES.slice(1, 2 + below(3)))
      await edit("Order", id, (order) => (order.status = status), step(pick(STAFF)));
  }

  await edit(
    "Customer",
    2,
    (customer) => (customer.address.street = "18 Harbour Road"),
    step("customer:2"),
  );
  const mistake = step(STAFF[1]);
  for (const { id } of products)
    await edit("Product", id, (product) => (product.price = 0), mistake);
  const { actor, origin, meta } = step(STAFF[0], { reason: "An update with no WHERE" });
  await undo(history, { meta: mistake.meta }, { actor, origin, meta });
  await scrub(history, { type: "Customer", id: 5, fields: ["phone"], actor: step(STAFF[2]).actor });

  const reword = (product) => {
    product.description = product.description
      .replace("two minutes", "three minutes")
      .replace("light", "fresh, grassy");
    Object.assign(product, { price: 4.9, tags: ["new", "organic"] });
  };
  await edit("Product", 1, reword, step(STAFF[2], { reason: "Spring catalogue" }));
  return history;
}
