import knex, { type Knex } from "knex";
import pg from "pg";
import { withActor } from "revtrail/capture";
import { history, url, type Posts } from "./history.js";

const { Pool } = withActor(history, pg);
const pool = new Pool({ connectionString: url, max: 3 });
const db = knex({ client: "pg", connectionPool: pool });

const postsOf = (tx: Knex): Posts => ({
  create: (id, title) => tx("posts").insert({ id, title }),
  rename: (ids, title) => tx("posts").whereIn("id", ids).update({ title }),
  remove: (id) => tx("posts").where({ id }).delete(),
});

export const posts: Posts = {
  ...postsOf(db),
  transaction: (work) => db.transaction((tx) => work(postsOf(tx))),
};
