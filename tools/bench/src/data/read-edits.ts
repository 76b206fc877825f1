import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { gunzipSync } from "node:zlib";
import { recordOf, type DataSet, type Edit } from "./edit.js";

/** Leaves out lines that change nothing: revtrail would skip them, and look faster than it is. */
export function readEdits(file: string, limit = Infinity): DataSet {
  const bytes = readFileSync(file);
  const lines = (file.endsWith(".gz") ? gunzipSync(bytes) : bytes).toString().split("\n");
  const newest = new Map<string, Edit["data"]>();
  const edits: Edit[] = [];

  for (const [index, line] of lines.entries()) {
    if (edits.length === limit) break;
    if (!line.trim()) continue;
    const edit = parse(line);
    if (!edit)
      throw new Error(`${file}, line ${index + 1}: expected { type, id, at, actor, data }.`);
    if (!isDeepStrictEqual(newest.get(recordOf(edit)), edit.data)) edits.push(edit);
    newest.set(recordOf(edit), edit.data);
  }
  if (edits.length === 0) throw new Error(`${file} holds no edits.`);
  return { name: basename(file).replace(/\.jsonl(\.gz)?$/, ""), edits };
}

function parse(line: string): Edit | undefined {
  try {
    const { type, id, at, actor, data } = JSON.parse(line) as Omit<Edit, "at"> & { at: string };
    const hasNames = [type, id, actor].every((text) => typeof text === "string");
    const hasTime = !Number.isNaN(Date.parse(at));
    const hasData = typeof data === "object" && data !== null;
    if (!hasNames || !hasTime || !hasData) return undefined;
    return { type, id, at: new Date(at), actor, data };
  } catch {
    return undefined;
  }
}
