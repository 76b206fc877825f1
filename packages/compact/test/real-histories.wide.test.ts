import { createHistory, exportHistory } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { expect, test } from "vitest";
import { dataFolder, editsOf, realHistories, replay } from "../../../tests/support/histories.js";
import { collect } from "./collect.js";

const open = (storage) => createHistory({ storage, compact: true });

test.skipIf(!dataFolder).each(realHistories())(
  "%s gives the same revisions and cids, from less than half the data",
  async (name) => {
    const storage = memoryStorage();
    const [plain, small] = [createHistory({ storage: "memory:" }), open(storage)];
    const edits = editsOf(name);
    await Promise.all([replay(plain, edits), replay(small, edits)]);

    const expected = await collect(exportHistory(plain));
    const lines = await collect(exportHistory(small));
    expect(lines).toHaveLength(edits.length);
    expect(lines.findIndex((line, index) => line !== expected[index])).toBe(-1);
    const sizeOf = (texts) => texts.reduce((sum, text) => sum + text.length, 0);
    const stored = sizeOf((await collect(storage.scan({}))).map(({ data }) => data));
    expect(stored).toBeLessThan(sizeOf(edits.map(({ data }) => JSON.stringify(data))) / 2);
  },
);
