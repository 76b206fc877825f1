import type { ClientSession } from "mongodb";
import { checkAndDrop, openHistory } from "../contender.js";
import { recordOf, storeEdit, type Edit } from "../data/edit.js";
import type { Mongodb } from "../databases/mongodb.js";
import { startCapture, type Savers } from "./start.js";

export function mongodbSavers(database: Mongodb): Savers {
  async function createCollection(name: string) {
    const collection = await database.db.createCollection<{ _id: string }>(name);
    return (edit: Edit, session?: ClientSession) =>
      collection.replaceOne({ _id: recordOf(edit) }, edit.data, { upsert: true, session });
  }

  return {
    async plain(name) {
      const save = await createCollection(name);
      return { write: (edit) => save(edit), finish: () => database.drop(name) };
    },

    async captured(name, { worker }) {
      const save = await createCollection(name);
      const { capture, finish } = await startCapture(database, name, worker);
      return {
        capture,
        write: (edit) => save(edit),
        async finish(edits) {
          await finish();
          await checkAndDrop(database, `${name}_history`, edits.length);
          await database.drop(name);
        },
      };
    },

    others: {
      async "`store` in a transaction"(name) {
        const save = await createCollection(name);
        const history = await openHistory(database, `${name}_history`);
        return {
          write: (edit) =>
            history.transaction(async ({ session }: { session: ClientSession }) => {
              await save(edit, session);
              await storeEdit(history, edit);
            }),
          async finish(edits) {
            await database.drop(name);
            await checkAndDrop(database, `${name}_history`, edits.length);
          },
        };
      },
    },
  };
}
