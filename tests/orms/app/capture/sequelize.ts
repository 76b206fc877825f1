import pg from "pg";
import { withActor } from "revtrail/capture";
import { DataTypes, Sequelize, type Transaction } from "sequelize";
import { history, url, type Posts } from "./history.js";

const sequelize = new Sequelize(url, {
  dialectModule: withActor(history, pg),
  pool: { max: 3 },
  logging: false,
});

const Post = sequelize.define(
  "Post",
  { id: { type: DataTypes.INTEGER, primaryKey: true }, title: DataTypes.TEXT },
  { tableName: "posts", timestamps: false },
);

const postsOf = (transaction?: Transaction): Posts => ({
  // This one inserts through a temporary function.
  create: (id, title) => Post.findOrCreate({ where: { id }, defaults: { title }, transaction }),
  rename: (id, title) => Post.update({ title }, { where: { id }, transaction }),
  remove: (id) => Post.destroy({ where: { id }, transaction }),
});

export const posts: Posts = {
  ...postsOf(),
  transaction: (work) => sequelize.transaction((tx) => work(postsOf(tx))),
};
