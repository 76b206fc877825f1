import type { Key } from "@revtrail/core";
import {
  finishAll,
  scrubbedFieldsOf,
  walkTrail,
  type HeaderStorage,
} from "@revtrail/core/internal";
import { damageInHeader } from "../damage.js";
import type { ReportProblem } from "../problems.js";
import { CHUNK_SIZE, isSelected } from "../selection.js";
import type { Lines } from "../text-lines.js";
import { readLines, type TrailEnds } from "./lines.js";

/**
 * Reports each record whose trail no longer has the ends that the checkpoint gives. What lies between
 * them is covered by the newest cid, provided that the hashes and links are checked as well.
 */
export async function compareWithCheckpoint(
  storage: HeaderStorage,
  lines: Lines,
  { selected, signal }: { selected: Partial<Key>; signal: AbortSignal | undefined },
  report: ReportProblem,
): Promise<void> {
  const compareAll = (records: TrailEnds[]) =>
    finishAll(records.map((ends) => compare(storage, ends, report)));
  const chunk: TrailEnds[] = [];
  for await (const ends of readLines(lines)) {
    signal?.throwIfAborted();
    if (isSelected(ends, selected)) chunk.push(ends);
    if (chunk.length === CHUNK_SIZE) await compareAll(chunk.splice(0));
  }
  await compareAll(chunk);
}

async function compare(storage: HeaderStorage, ends: TrailEnds, report: ReportProblem) {
  const key = { type: ends.type, id: ends.id };
  const { oldest, newest, cid } = ends;
  const numbers = oldest === newest ? [newest] : [oldest, newest];
  const found = await finishAll(numbers.map((number) => storage.get(key, number)));
  const [first, last] = [found[0], found.at(-1)];
  if (last && last.cid !== cid) report(key, newest, await explainRewrite(storage, key, newest));
  if (first && last) return;

  const newestNow = await storage.newest(key);
  if (!newestNow) return report(key, newest, "its record has gone since the checkpoint");
  if (newestNow.number < newest) {
    report(
      key,
      newest,
      `it has gone since the checkpoint: the trail now ends at revision ${newestNow.number}`,
    );
  } else if (!last) {
    report(key, newest, "it has been removed or pruned since the checkpoint");
  }
  if (!first) report(key, oldest, "it has been removed or pruned since the checkpoint");
}

/** Whoever can rewrite a trail can also make up a scrub, so this only repeats what the trail says. */
async function explainRewrite(storage: HeaderStorage, key: Key, after: number): Promise<string> {
  const claims = ["its trail has been rewritten since the checkpoint"];
  for await (const stored of walkTrail(storage, key, { order: "oldest", after })) {
    if (await damageInHeader(stored)) break;
    const fields = scrubbedFieldsOf(stored);
    if (!fields) continue;
    const { number, actor, at } = stored;
    const time = new Date(at).toISOString();
    claims.push(
      `revision ${number} says that ${actor ?? "someone unnamed"} scrubbed ${fields.join(", ")} at ${time}`,
    );
  }
  return claims.join("; ");
}
