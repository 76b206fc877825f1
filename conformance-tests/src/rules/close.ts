import { storeAll } from "../assertions/storage.js";
import { rulesFor } from "../rule.js";
import { POST, revisionsOf } from "../samples/revisions.js";

export const closeRules = rulesFor(["close"], {
  async "is safe to call twice"(storage) {
    await storeAll(storage, await revisionsOf(POST, [1]));
    await storage.close();
    await storage.close();
  },
});
