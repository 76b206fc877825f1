import { DataSource, EntitySchema, type EntityManager } from "typeorm";
import { history, url, type PostRow } from "./history.js";

const Post = new EntitySchema<PostRow>({
  name: "Post",
  tableName: "posts",
  columns: { id: { type: "int", primary: true }, title: { type: "text" }, views: { type: "int" } },
});
const dataSource = await new DataSource({ type: "postgres", url, entities: [Post] }).initialize();

export const transaction = <Result>(work: (tx: EntityManager) => Promise<Result>) =>
  dataSource.transaction(async (tx) => {
    const client = await tx.queryRunner!.connect(); // the connection that it already has
    return history.run({ storageOptions: { client } }, () => work(tx));
  });

const lockPost = (tx: EntityManager, id: number) =>
  tx.findOneOrFail(Post, { where: { id }, lock: { mode: "pessimistic_write" } });

export async function updatePost(tx: EntityManager, id: number, changes: Partial<PostRow>) {
  await tx.update(Post, { id }, changes);
  await history.store(await tx.findOneByOrFail(Post, { id }), { type: "Post" });
}

export async function deletePost(tx: EntityManager, id: number) {
  const row = await lockPost(tx, id);
  await tx.delete(Post, { id });
  await history.of("Post", id).markDeleted({ data: row });
}

export async function revertPost(tx: EntityManager, id: number, number: number) {
  await lockPost(tx, id);
  const { revision } = await history.of("Post", id).revert(number);
  await updatePost(tx, id, revision.data);
}
