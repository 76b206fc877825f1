import type { Collection, IndexDescription, MongoError } from "mongodb";
import type { RevisionDocument } from "./layout.js";

const NO_SUCH_COLLECTION = 26;

/** Lists them first, so that a user who may only read and insert can open a history. */
export async function createMissingIndexes(
  collection: Collection<RevisionDocument>,
  indexes: IndexDescription[],
): Promise<void> {
  const existing = await collection.indexes().catch((error: MongoError) => {
    if (error.code === NO_SUCH_COLLECTION) return [];
    throw error;
  });
  const missing = indexes.filter(({ name }) => !existing.some((index) => index.name === name));
  if (missing.length > 0) await collection.createIndexes(missing);
}
