// A deletion writes nothing that could hold a stamp. So the document is stamped and then deleted, in
// one transaction, and capture finds the stamp in the document's last image.
import type { ClientSession, Db, DeleteOptions, DeleteResult, Document } from "mongodb";

/** Small enough for any transaction. `deleteMany` runs as many as it needs. */
const DOCUMENTS_PER_TRANSACTION = 1000;

export const DELETE_METHODS = ["deleteOne", "deleteMany", "findOneAndDelete"] as const;

export interface Deletion {
  collectionName: string;
  method: (typeof DELETE_METHODS)[number];
  filter: Document;
  options: DeleteOptions & { sort?: Document };
  /** The update that stamps a document. */
  stamp: Document;
}

export interface MongooseConnection {
  /** It waits for the connection. Only after that is there a `db`. */
  startSession(): Promise<ClientSession>;
  db: Db;
}

export async function deleteWithStamp(
  connection: MongooseConnection,
  { collectionName, method, filter, options, stamp }: Deletion,
): Promise<unknown> {
  const { session: given, writeConcern, hint, sort, ...rest } = options;
  const limit = method === "deleteMany" ? DOCUMENTS_PER_TRANSACTION : 1;

  async function deleteSome(session: ClientSession) {
    const collection = connection.db.collection(collectionName);
    const { collation, let: variables, maxTimeMS } = rest;
    const search = { session, collation, let: variables, maxTimeMS, hint, sort, limit };
    // Not promoted, so that each `_id` goes back exactly as it is.
    const reading = { ...search, projection: { _id: 1 }, promoteValues: false } as Document;
    const ids = (await collection.find(filter, reading).toArray()).map(({ _id }) => _id);
    const byId = { _id: { $in: ids } };
    if (ids.length > 0) await collection.updateMany(byId, stamp, { session });
    // With the caller's collation, an `_id` could also match another document's.
    const last = { ...rest, collation: undefined, session } as Document;
    const result: unknown = await collection[method as "deleteOne"](byId, last);
    return { result, count: ids.length };
  }

  async function inTransaction() {
    if (given?.inTransaction()) return deleteSome(given);
    const session = await connection.startSession();
    const settings = { readPreference: "primary", ...(writeConcern && { writeConcern }) } as const;
    return session.withTransaction(deleteSome, settings).finally(() => session.endSession());
  }

  if (method !== "deleteMany") return (await inTransaction()).result;
  const total: DeleteResult = { acknowledged: true, deletedCount: 0 };
  while (true) {
    const { count } = await inTransaction();
    total.deletedCount += count;
    if (count < limit) return total;
  }
}
