import { expectHints } from "../assertions/scan.js";
import { expectTrail, storeAll } from "../assertions/storage.js";
import { rulesFor } from "../rule.js";
import { OTHER_POST, POST, revisionsOf, rival } from "../samples/revisions.js";

const data = '{"title": "Rewritten \u{1f600} $1", "price": 1.0}';

export const rewriteRules = [
  ...rulesFor(["rewrite"], {
    async "replaces the data of one revision, and nothing else"(storage) {
      const stored = await storeAll(storage, await revisionsOf(POST, [1, 2, 3]));
      const others = await storeAll(storage, await revisionsOf(OTHER_POST, [1, 2]));
      await storage.rewrite(await rival(POST, 3), 2, data);
      const expected = stored.map((each) => (each.number === 2 ? { ...each, data } : each));
      await expectTrail(storage, POST, expected);
      await expectTrail(storage, OTHER_POST, others);
    },

    async "does nothing for a revision that does not exist"(storage) {
      const stored = await storeAll(storage, await revisionsOf(POST, [2]));
      for (const number of [0, 1, 3, 2 ** 32 + 2]) await storage.rewrite(POST, number, data);
      await storage.rewrite(OTHER_POST, 2, data);
      await expectTrail(storage, POST, stored);
      await expectTrail(storage, OTHER_POST, []);
    },
  }),

  ...rulesFor(["rewrite", "scan"], {
    async "a scan finds a rewritten revision by its new data"(storage) {
      const stored = await storeAll(storage, await revisionsOf(POST, [1]));
      // An adapter's `values` filter may assume that the data is formatted as by JSON.stringify.
      const plain = JSON.stringify(JSON.parse(data));
      await storage.rewrite(POST, 1, plain);
      const rewritten = stored.map((each) => ({ ...each, data: plain }));
      await expectHints(storage, rewritten, [{}, { values: [{ path: ["price"], value: 1 }] }]);
    },
  }),
];
