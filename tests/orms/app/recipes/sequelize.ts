import { DataTypes, Model, Sequelize, type Transaction } from "sequelize";
import { history, url, type PostRow } from "./history.js";

const sequelize = new Sequelize(url, { logging: false });
const Post = sequelize.define<Model<PostRow> & PostRow>(
  "Post",
  {
    id: { type: DataTypes.INTEGER, primaryKey: true },
    title: DataTypes.TEXT,
    views: DataTypes.INTEGER,
  },
  { tableName: "posts", timestamps: false },
);

export const transaction = <Result>(work: (tx: Transaction) => Promise<Result>) =>
  sequelize.transaction((tx) => {
    const client = Reflect.get(tx, "connection"); // not in Sequelize's public types
    return history.run({ storageOptions: { client } }, () => work(tx));
  });

const lockPost = (tx: Transaction, id: number) =>
  Post.findByPk(id, { transaction: tx, lock: true, rejectOnEmpty: true });

export async function updatePost(tx: Transaction, id: number, changes: Partial<PostRow>) {
  const [, rows] = await Post.update(changes, { where: { id }, transaction: tx, returning: true });
  await history.storeMany(rows, { type: "Post" });
}

export async function deletePost(tx: Transaction, id: number) {
  const row = await lockPost(tx, id);
  await row.destroy({ transaction: tx });
  await history.of("Post", id).markDeleted({ data: row });
}

export async function revertPost(tx: Transaction, id: number, number: number) {
  await lockPost(tx, id);
  const { revision } = await history.of("Post", id).revert(number);
  await updatePost(tx, id, revision.data);
}
