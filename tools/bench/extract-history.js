// Prints the git history of JSON files as edits, for `npm run bench -- --data`.
import { execFileSync } from "node:child_process";
import { isDeepStrictEqual, parseArgs } from "node:util";

const USAGE = "Usage: extract-history.js [--id-field NAME] CLONE COMMIT TYPE FILE...";
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { "id-field": { type: "string" } },
});
const [clone, commit, type, ...files] = positionals;
if (files.length === 0) throw new Error(USAGE);

function git(...args) {
  return execFileSync("git", ["-C", clone, ...args], {
    encoding: "utf8",
    maxBuffer: Infinity,
    stdio: "pipe",
  });
}

/** A file is one record. With `--id-field`, it is a list of records, and those without a unique id are left out. */
function recordsIn(hash, file) {
  let json;
  try {
    json = JSON.parse(git("show", `${hash}:${file}`));
  } catch {
    return []; // at this commit, the file is missing or is not JSON
  }
  const idField = values["id-field"];
  if (idField === undefined) return [[file, json]];
  const records = [json].flat().map((data) => [data[idField], data]);
  return records.filter(([id]) => id && records.filter(([other]) => other === id).length === 1);
}

const log = git(
  "log",
  "--first-parent",
  "--reverse",
  "--format=%H %ct %ae",
  commit,
  "--",
  ...files,
);
const newest = new Map();
const actors = new Map();
let at = 0;
for (const line of log.split("\n").filter(Boolean)) {
  const [hash, seconds, author] = line.split(" ");
  at = Math.max(at, seconds * 1000);
  for (const [id, data] of files.flatMap((file) => recordsIn(hash, file))) {
    if (isDeepStrictEqual(newest.get(id), data)) continue;
    newest.set(id, data);
    if (!actors.has(author)) actors.set(author, `user-${actors.size + 1}`);
    console.log(JSON.stringify({ type, id, at: new Date(at), actor: actors.get(author), data }));
  }
}
if (newest.size === 0) throw new Error(`No version of ${files.join(", ")} has a record.`);
