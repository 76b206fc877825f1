import {
  RevtrailError,
  type History,
  type Key,
  type Revision,
  type StoredRevision,
} from "@revtrail/core";
import { inChunks, nameOf, sessionOf, type Connection } from "@revtrail/core/internal";
import { comparePositions, cursorOf } from "./cursor.js";
import { hintsFor } from "./hints.js";
import { matchesAlone, matchInTrail, type Match } from "./match.js";
import { parseQuery, type Conditions, type Query } from "./query.js";

/** A revision of any of these types. Testing its `type` tells TypeScript which. */
export type Found<Types, Type extends keyof Types = keyof Types> = Type extends unknown
  ? Revision<Types[Type]> & { type: Type }
  : never;

export interface Page<Item> {
  revisions: Item[];
  /** Pass this as `cursor` for the next page. Missing on the last one. */
  next?: string;
}

/** How many revisions are tested together, so that the reads of their neighbours share a query. */
const CHUNK = 128;

/** One page of the revisions that match, newest first. */
export async function find<Types, Type extends keyof Types & string>(
  history: History<Types, unknown>,
  query: Query<Type> = {},
): Promise<Page<Found<Types, Type>>> {
  const { conditions, search, show } = prepare<Found<Types, Type>>("find", history, query);
  const { limit = 100 } = conditions;
  const matches: Match[] = [];
  for await (const match of search(limit + 1)) {
    if (matches.length === limit)
      return { revisions: matches.map(show), next: cursorOf(matches.at(-1)!.stored) };
    matches.push(match);
  }
  return { revisions: matches.map(show) };
}

/** All the revisions that match, newest first, read as they are needed. */
export function findEach<Types, Type extends keyof Types & string>(
  history: History<Types, unknown>,
  query: Query<Type> = {},
): AsyncIterable<Found<Types, Type>> {
  const { conditions, search, show } = prepare<Found<Types, Type>>("findEach", history, query);
  return {
    async *[Symbol.asyncIterator]() {
      let { limit = Infinity } = conditions;
      for await (const match of search(Math.min(limit, CHUNK))) {
        yield show(match);
        if (--limit === 0) return;
      }
    },
  };
}

function prepare<Item>(call: string, history: object, query: Query) {
  const session = sessionOf(history);
  const conditions = parseQuery(call, session, query);
  const connection = session.connect();
  const { reader } = session;

  async function* search(expected: number): AsyncGenerator<Match> {
    const { type, id } = conditions.header;
    const size = Math.min(expected, CHUNK);
    const source =
      type && id
        ? ofRecord(connection, { type, id }, conditions, size)
        : connection.scan(call, hintsFor(conditions, expected));
    for await (const chunk of inChunks(downTo(conditions.since, source), size)) {
      const atHand = new Map(chunk.map((stored) => [stored.cid, stored]));
      const matches = await Promise.all(
        chunk
          .filter((stored) => matchesAlone(stored, conditions))
          .map((stored) => matchInTrail(connection, stored, conditions, atHand)),
      );
      yield* matches.filter((match) => match !== undefined);
    }
  }
  const show = ({ stored, parent }: Match) =>
    (conditions.changes ? reader.withChanges(stored, parent) : reader.revision(stored)) as Item;
  return { conditions, search, show };
}

/** Stops at a time. That, like a cursor, is only right if the order is, so the order is checked. */
async function* downTo(
  since: number,
  source: AsyncIterable<StoredRevision>,
): AsyncGenerator<StoredRevision> {
  let previous: StoredRevision | undefined;
  for await (const stored of source) {
    if (previous && comparePositions(stored, previous) >= 0) {
      throw new RevtrailError(
        "CORRUPT",
        `The storage gave ${nameOf(stored, stored.number)} out of order. Run \`verify\`, and the conformance suite on the adapter.`,
      );
    }
    if (stored.at < since) return;
    yield (previous = stored);
  }
}

/** Within one record, the order of numbers is the order of a scan, so `list` is enough. */
async function* ofRecord(
  connection: Connection,
  key: Key,
  { until, after, inForceAt }: Conditions,
  limit: number,
): AsyncGenerator<StoredRevision, void, undefined> {
  const latest = inForceAt ?? Math.min(until - 1, after?.at ?? Infinity);
  const start = await connection.lastBy(key, latest);
  if (!start) return;
  if (inForceAt !== undefined) return yield start;

  let before = (start.at === after?.at ? Math.min(start.number, after.number) : start.number) + 1;
  // Reads grow, or a rare match with a small limit would take a query for every few revisions.
  for (; ; limit = Math.min(limit * 4, CHUNK)) {
    const page = await connection.list(key, { order: "newest", before, limit });
    yield* page;
    if (page.length < limit) return;
    before = page.at(-1)!.number;
  }
}
