/** The calls that wrote each database's golden dump. They must never change. */
export async function writeGoldenTrail(history) {
  const at = (day) => new Date(Date.UTC(2024, 2, day, 12, 0, 0, 123));
  const post = { title: "Grüße 👋", published: at(1), tags: [], "a.b": { $set: 10n } };
  await history.store(post, {
    type: "Post",
    id: "hello",
    actor: "user:7",
    origin: "api",
    meta: { ip: "192.0.2.1" },
    at: at(1),
  });
  await history.store({ ...post, tags: ["news"] }, { type: "Post", id: "hello", at: at(2) });
  await history.of("Post", "hello").markDeleted({ actor: "user:12", at: at(3) });
  await history.store({ quantity: 2 }, { type: "Order line", id: [7, "{x}"], at: at(2) });
}
