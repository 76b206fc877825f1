import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { byTier } from "./tiers.js";

/** The folder with the real edit histories and the public JSON Patch suite. */
export const dataFolder = process.env.REVTRAIL_DATA;
if (!dataFolder) console.warn("REVTRAIL_DATA is not set: the tests on real histories are skipped.");

/** The names of the real histories to test with: the smallest, or all of them in the slow tier. */
export const realHistories = () =>
  byTier({
    narrow: ["express-package"],
    full: ["express-package", "countries", "browser-compat"],
  });

/** Returns `{ type, id, at, actor, data }` for each edit of that history, oldest first. */
export function editsOf(name) {
  const text = gunzipSync(readFileSync(join(dataFolder, `${name}.jsonl.gz`))).toString();
  return text
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
}

/** Stores all the edits concurrently. The edits of one record are still stored in order. */
export function replay(history, edits) {
  return Promise.all(
    edits.map(({ type, id, at, actor, data }) =>
      history.store(data, { type, id, at: new Date(at), actor }),
    ),
  );
}
