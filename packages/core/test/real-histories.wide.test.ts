import jsonPatch from "fast-json-patch";
import { isDeepStrictEqual } from "node:util";
import { describe, expect, test } from "vitest";
import { dataFolder, editsOf, realHistories, replay } from "../../../tests/support/histories.js";
import { independentCid, setUp } from "./support.js";

const REVISIONS = { "express-package": 587, countries: 14_536, "browser-compat": 631 };

describe.skipIf(!dataFolder)("real edit histories", () => {
  test.each(realHistories().map((name) => [name, REVISIONS[name]]))(
    "%s: all %i revisions read back, diff and hash as other libraries say",
    async (name, count) => {
      const { history } = setUp();
      const edits = editsOf(name);
      await replay(history, edits);

      let checked = 0;
      for (const id of new Set(edits.map((edit) => edit.id))) {
        const own = edits.filter((edit) => edit.id === id);
        const revisions = await history
          .of(own[0].type, id)
          .list({ order: "oldest", changes: true });
        expect(revisions).toHaveLength(own.length);

        const patched = {};
        for (const [index, { at, actor, data }] of own.entries()) {
          const revision = revisions[index];
          const where = `revision ${index + 1} of ${id}`;
          expect(JSON.stringify(revision.data), where).toBe(JSON.stringify(data));
          expect(
            [revision.number, +revision.at, revision.actor, revision.contentId],
            where,
          ).toEqual([index + 1, Date.parse(at), actor, await independentCid(data)]);
          jsonPatch.applyPatch(patched, revision.changes, true);
          expect(isDeepStrictEqual(patched, data), where).toBe(true);
          checked++;
        }
      }
      expect(checked).toBe(count);
    },
  );
});
