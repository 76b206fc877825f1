import pg from "pg";
import { withActor } from "revtrail/capture";
import { DataSource, EntitySchema, In, type EntityManager } from "typeorm";
import { history, url, type Posts } from "./history.js";

const Post = new EntitySchema<{ id: number; title: string }>({
  name: "Post",
  tableName: "posts",
  columns: { id: { type: "int", primary: true }, title: { type: "text" } },
});

const dataSource = new DataSource({ type: "postgres", url, driver: withActor(history, pg) });
await dataSource.setOptions({ entities: [Post], poolSize: 3 }).initialize();

const postsOf = (manager: EntityManager): Posts => ({
  create: (id, title) => manager.save(Post, { id, title }),
  rename: (ids, title) => manager.update(Post, { id: In(ids) }, { title }),
  remove: (id) => manager.delete(Post, { id }),
});

export const posts: Posts = {
  ...postsOf(dataSource.manager),
  transaction: (work) => dataSource.transaction((tx) => work(postsOf(tx))),
};
