import { PrismaPg } from "@prisma/adapter-pg";
import type { PostgresClient } from "revtrail/postgres";
import { PrismaClient, type Prisma } from "../generated/client.js";
import { history, url, type PostRow } from "./history.js";

const prisma = new PrismaClient({
  adapter: new PrismaPg({ connectionString: url }),
  transactionOptions: { maxWait: 60_000, timeout: 60_000 },
});

type Tx = Prisma.TransactionClient;

export const transaction = <Result>(work: (tx: Tx) => Promise<Result>) =>
  prisma.$transaction((tx) => {
    const client: PostgresClient = {
      async query<Row>(text: string, values: unknown[] = []) {
        const rows = await tx.$queryRawUnsafe<Row[]>(text, ...values);
        return { rows, rowCount: rows.length };
      },
    };
    return history.run({ storageOptions: { client } }, () => work(tx));
  });

export async function updatePost(tx: Tx, id: number, changes: Partial<PostRow>) {
  const row = await tx.post.update({ where: { id }, data: changes });
  await history.store(row, { type: "Post" });
}

export async function deletePost(tx: Tx, id: number) {
  const row = await tx.post.delete({ where: { id } });
  await history.of("Post", id).markDeleted({ data: row });
}

export async function revertPost(tx: Tx, id: number, number: number) {
  await tx.$queryRaw`SELECT 1 FROM posts WHERE id = ${id} FOR UPDATE`;
  const { revision } = await history.of("Post", id).revert(number);
  await updatePost(tx, id, revision.data);
}
