import knex, { type Knex } from "knex";
import { history, url, type PostRow } from "./history.js";

const db = knex({ client: "pg", connection: url });

export const transaction = <Result>(work: (tx: Knex.Transaction) => Promise<Result>) =>
  db.transaction(async (tx) => {
    const client = await tx.client.acquireConnection(); // the connection that it already has
    return history.run({ storageOptions: { client } }, () => work(tx));
  });

export async function updatePost(tx: Knex.Transaction, id: number, changes: Partial<PostRow>) {
  const rows = await tx<PostRow>("posts").where({ id }).update(changes).returning("*");
  await history.storeMany(rows, { type: "Post" });
}

export async function deletePost(tx: Knex.Transaction, id: number) {
  const [row] = await tx<PostRow>("posts").where({ id }).delete().returning("*");
  if (row) await history.of("Post", id).markDeleted({ data: row });
}

export async function revertPost(tx: Knex.Transaction, id: number, number: number) {
  await tx("posts").where({ id }).forUpdate();
  const { revision } = await history.of("Post", id).revert(number);
  await updatePost(tx, id, revision.data);
}
