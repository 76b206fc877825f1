import type { ScanHints } from "@revtrail/core";
import type { Connection } from "./connection.js";
import { entryFromCidIndex, indexesOf, positionText, SHARDS, timeText } from "./layout.js";

const MAX_PAGE = 256;

/** The index entries of all shards, merged into the order of a scan, a few at a time. */
export async function* entriesFor(
  connection: Connection,
  namespace: string,
  hints: ScanHints,
): AsyncGenerator<string[], void, undefined> {
  const indexes = Array.from({ length: SHARDS }, (_, shard) => indexesOf(namespace, shard));
  const ascending = hints.order === "oldest";
  const inOrder = (entries: string[]) => (ascending ? entries.sort() : entries.sort().reverse());

  // Bounds are on text. "~" sorts after every character that can come next in an entry.
  const { cidPrefix, since, until, after } = hints;
  if (cidPrefix) {
    const found = await Promise.all(
      indexes.map(({ cid }) =>
        connection.run((client) => client.zrangebylex(cid, `[${cidPrefix}`, `(${cidPrefix}~`)),
      ),
    );
    return yield inOrder(found.flat().map(entryFromCidIndex));
  }
  const lows = [
    since === undefined ? "" : timeText(since),
    after && ascending ? `${positionText(after)}~` : "",
  ];
  const highs = [
    until === undefined ? "~" : timeText(until),
    after && !ascending ? positionText(after) : "~",
  ];
  const [low, high] = [lows.sort()[1]!, highs.sort()[0]!];

  let shards = indexes.map(({ time }) => ({
    time,
    unread: [] as string[],
    last: ascending ? low : high,
    more: true,
  }));
  for (let size = 8; shards.length > 0; size = Math.min(size * 2, MAX_PAGE)) {
    const running = shards.filter(({ more, unread }) => more && unread.length < size / 2);
    await Promise.all(
      running.map(async (shard) => {
        const page = await connection.run((client) =>
          ascending
            ? client.zrangebylex(shard.time, `(${shard.last}`, `(${high}`, "LIMIT", 0, size)
            : client.zrevrangebylex(shard.time, `(${shard.last}`, `(${low}`, "LIMIT", 0, size),
        );
        shard.unread.push(...page);
        shard.last = page.at(-1) ?? shard.last;
        shard.more = page.length === size;
      }),
    );

    // Only up to where every shard has been read is the order certain.
    const [horizon] = inOrder(shards.filter(({ more }) => more).map(({ last }) => last));
    const isBeyond = (entry: string) =>
      horizon !== undefined && (ascending ? entry > horizon : entry < horizon);
    yield inOrder(shards.flatMap(({ unread }) => unread.filter((entry) => !isBeyond(entry))));
    for (const shard of shards) shard.unread = shard.unread.filter(isBeyond);
    shards = shards.filter(({ more, unread }) => more || unread.length > 0);
  }
}
