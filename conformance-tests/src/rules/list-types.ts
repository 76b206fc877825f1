import { expectSame } from "../assertions/expect-same.js";
import { storeAll } from "../assertions/storage.js";
import { rulesFor, type StorageWith } from "../rule.js";
import { firstRevisions, POST, revisionsOf } from "../samples/revisions.js";

async function expectTypes(storage: StorageWith<"listTypes">, expected: string[]): Promise<void> {
  expectSame("listTypes(), sorted", (await storage.listTypes()).toSorted(), expected.toSorted());
}

export const listTypesRules = [
  ...rulesFor(["listTypes"], {
    async "returns each type once, exactly as it is"(storage) {
      await expectTypes(storage, []);
      const types = ["Post", "post", "Post ", 'a","b', 'a",', "a\\", "a:b", "%", "$x", "\u{1f600}"];
      const keys = types.flatMap((type) => ["1", "2"].map((id) => ({ type, id })));
      await storeAll(storage, await firstRevisions(keys));
      await expectTypes(storage, types);
    },
  }),

  ...rulesFor(["listTypes", "remove"], {
    async "a type is listed for as long as it has a revision"(storage) {
      await storeAll(storage, await revisionsOf(POST, [1, 2]));
      await storage.remove(POST, { before: 2 });
      await expectTypes(storage, [POST.type]);
      await storage.remove(POST, {});
      await expectTypes(storage, []);
    },
  }),
];
