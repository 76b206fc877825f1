import { PrismaPg } from "@prisma/adapter-pg";
import pg from "pg";
import { createHistory } from "revtrail";
import { capturePostgres, withActor } from "revtrail/capture";
import { PrismaClient } from "../generated/client.js";

const url = process.env.DATABASE_URL!;
export const history = createHistory({ storage: url, types: { Post: { omit: ["views"] } } });
export const capture = await capturePostgres(history, { url, tables: { posts: "Post" } });
const { Pool } = withActor(history, pg);
const adapter = new PrismaPg(new Pool({ connectionString: url }), { disposeExternalPool: true });
export const prisma = new PrismaClient({ adapter });
