import { setImmediate } from "node:timers/promises";
import { expect, test } from "vitest";
import { trailsOf, type Edit } from "../src/data/edit.js";
import { generate } from "../src/data/generate.js";
import { replay } from "../src/replay.js";

test("all writers work, never two on one record, and each record's edits stay in order", async () => {
  const trails = trailsOf(generate(500, { seed: 1, active: 20 }));
  const held = new Set<string>();
  const written: Edit[] = [];
  let most = 0;

  await replay(trails, 8, async (edit) => {
    expect(held).not.toContain(edit.id);
    most = Math.max(most, held.add(edit.id).size);
    for (let turns = written.push(edit) % 4; turns >= 0; turns--) await setImmediate();
    held.delete(edit.id);
  });

  expect(most).toBe(8);
  expect(trailsOf(written)).toEqual(trails);
});
