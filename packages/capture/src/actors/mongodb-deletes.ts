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
  const { collation, let: variables, maxTimeMS } = rest;
  const ownSession = given?.inTransaction() ? undefined : await connection.startSession();
  const collection = connection.db.collection(collectionName);

  function findIds(query: Document, more: Document) {
    // Not promoted, so that each `_id` goes back exactly as it is.
    const exactIds = { projection: { _id: 1 }, promoteValues: false, readPreference: "primary" };
    return collection.find(query, {
      collation,
      let: variables,
      maxTimeMS,
      ...exactIds,
      ...more,
    } as Document);
  }

  function deleteMatches(query: Document, more: Document = {}): Promise<unknown> {
    async function work(session: ClientSession): Promise<unknown> {
      const byId = filterFor(await findIds(query, { ...more, session }).toArray());
      await collection.updateMany(byId, stamp, { session });
      // With the caller's collation, an `_id` could also match another document's.
      return collection[method as "deleteOne"](byId, {
        ...rest,
        collation: undefined,
        session,
      });
    }
    const settings = { readPreference: "primary", ...(writeConcern && { writeConcern }) } as const;
    return ownSession ? ownSession.withTransaction(work, settings) : work(given!);
  }

  async function deleteAllMatches(): Promise<DeleteResult> {
    const candidates = findIds(filter, {
      hint,
      batchSize: DOCUMENTS_PER_TRANSACTION,
      session: ownSession ? undefined : given,
    });
    let deletedCount = 0;
    while (await candidates.hasNext()) {
      const chunk = candidates.readBufferedDocuments();
      const result = await deleteMatches({ $and: [filter, filterFor(chunk)] });
      deletedCount += (result as DeleteResult).deletedCount;
    }
    return { acknowledged: true, deletedCount };
  }

  const deleting =
    method === "deleteMany" ? deleteAllMatches() : deleteMatches(filter, { hint, sort, limit: 1 });
  return deleting.finally(() => ownSession?.endSession());
}

function filterFor(documents: Document[]): Document {
  return { _id: { $in: documents.map(({ _id }): unknown => _id) } };
}
