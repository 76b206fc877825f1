import { eq, inArray } from "drizzle-orm";
import { drizzle } from "drizzle-orm/node-postgres";
import { integer, pgTable, text } from "drizzle-orm/pg-core";
import pg from "pg";
import { withActor } from "revtrail/capture";
import { history, url, type Posts } from "./history.js";

const { Pool } = withActor(history, pg);
const pool = new Pool({ connectionString: url, max: 3 });
const db = drizzle(pool);

const table = pgTable("posts", { id: integer().primaryKey(), title: text() });

const postsOf = (tx: Pick<typeof db, "insert" | "update" | "delete">): Posts => ({
  create: (id, title) => tx.insert(table).values({ id, title }).prepare("create").execute(),
  rename: (ids, title) => tx.update(table).set({ title }).where(inArray(table.id, ids)),
  remove: (id) => tx.delete(table).where(eq(table.id, id)),
});

export const posts: Posts = {
  ...postsOf(db),
  transaction: (work) => db.transaction((tx) => work(postsOf(tx))),
};
