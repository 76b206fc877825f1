import { fill } from "../probes.js";
import { rulesFor } from "../rule.js";
import { POST, trail } from "../samples.js";

export const closeRules = rulesFor(["close"], {
  async "is safe to call twice"(storage) {
    await fill(storage, await trail(POST, [1]));
    await storage.close();
    await storage.close();
  },
});
