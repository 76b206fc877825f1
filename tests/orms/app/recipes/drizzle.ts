import { eq } from "drizzle-orm";
import { drizzle } from "drizzle-orm/node-postgres";
import { integer, pgTable, text } from "drizzle-orm/pg-core";
import { history, url, type PostRow } from "./history.js";

const db = drizzle(url);
const posts = pgTable("posts", {
  id: integer().primaryKey(),
  title: text().notNull(),
  views: integer().notNull(),
});

type Tx = Parameters<Parameters<typeof db.transaction>[0]>[0];

export const transaction = <Result>(work: (tx: Tx) => Promise<Result>) =>
  db.transaction((tx) => {
    const client = Reflect.get(tx._.session, "client"); // not in Drizzle's public types
    return history.run({ storageOptions: { client } }, () => work(tx));
  });

export async function updatePost(tx: Tx, id: number, changes: Partial<PostRow>) {
  const rows = await tx.update(posts).set(changes).where(eq(posts.id, id)).returning();
  await history.storeMany(rows, { type: "Post" });
}

export async function deletePost(tx: Tx, id: number) {
  const [row] = await tx.delete(posts).where(eq(posts.id, id)).returning();
  if (row) await history.of("Post", id).markDeleted({ data: row });
}

export async function revertPost(tx: Tx, id: number, number: number) {
  await tx.select().from(posts).where(eq(posts.id, id)).for("update");
  const { revision } = await history.of("Post", id).revert(number);
  await updatePost(tx, id, revision.data);
}
