import { PrismaPg } from "@prisma/adapter-pg";
import pg from "pg";
import { withActor } from "revtrail/capture";
import { PrismaClient, type Prisma } from "../generated/client.js";
import { history, url, type Posts } from "./history.js";

const { Pool } = withActor(history, pg);
const pool = new Pool({ connectionString: url, max: 3 });
const prisma = new PrismaClient({ adapter: new PrismaPg(pool) });

const postsOf = ({ post }: Prisma.TransactionClient): Posts => ({
  create: (id, title) => post.create({ data: { id, title, views: 0 } }),
  rename: (ids, title) => post.updateMany({ where: { id: { in: ids } }, data: { title } }),
  remove: (id) => post.delete({ where: { id } }),
});

export const posts: Posts = {
  ...postsOf(prisma),
  transaction: (work) =>
    prisma.$transaction((tx) => work(postsOf(tx)), { maxWait: 60_000, timeout: 60_000 }),
};
