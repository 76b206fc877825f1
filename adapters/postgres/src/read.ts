import { isNewestOnly } from "@revtrail/adapter-kit";
import type { Key, Range, StoredRevision } from "@revtrail/core";
import type { Batcher } from "./batches.js";
import type { Row, Run, Statement } from "./client.js";
import { NO_BOUND, type Layout } from "./layout.js";
import { BATCHED_DATA, fromRow, HEADER_COLUMNS, lacksData, SELECT_LIST } from "./rows.js";

/** Asks for a record's newest revision whose number is `upTo` or lower. */
interface Lookup extends Key {
  upTo: number;
}

export interface ReaderOptions {
  layout: Layout;
  batch: Batcher;
}

export type Reader = ReturnType<typeof createReader>;

/** Reads one record's revisions. Reads of a single revision are batched, unless it is large. */
export function createReader(run: Run, { layout, batch }: ReaderOptions) {
  const { table, mayUseTableSql } = layout;
  // Each row ends with the place of its lookup in the batch, counted from 1.
  const lookUpOneSql = `SELECT ${SELECT_LIST}, '1' FROM ${table} r
    WHERE r.type = $1 AND r.id = $2 AND r.number <= $3 AND ${mayUseTableSql}
    ORDER BY r.number DESC LIMIT 1`;
  const lookUpManySql = `SELECT ${HEADER_COLUMNS}, ${BATCHED_DATA}, k.place::text
    FROM unnest($1::text[], $2::text[], $3::bigint[]) WITH ORDINALITY k(type, id, number, place),
    LATERAL (SELECT * FROM ${table} r WHERE r.type = k.type AND r.id = k.id AND r.number <= k.number
      ORDER BY r.number DESC LIMIT 1) r
    WHERE ${mayUseTableSql}`;

  function lookUpStatement(lookups: Lookup[]): Statement {
    if (lookups.length === 1) {
      const { type, id, upTo } = lookups[0]!;
      return { text: lookUpOneSql, values: [type, id, upTo], prepare: true };
    }
    const types = lookups.map(({ type }) => type);
    const ids = lookups.map(({ id }) => id);
    const bounds = lookups.map(({ upTo }) => upTo);
    return { text: lookUpManySql, values: [types, ids, bounds], prepare: true };
  }

  /** Returns no row for a revision that does not exist. */
  async function send(lookups: Lookup[]): Promise<(Row | undefined)[]> {
    const { rows } = await run(lookUpStatement(lookups));
    const found = lookups.map((): Row | undefined => undefined);
    for (const row of rows) found[Number(row.at(-1)) - 1] = row;
    return found;
  }

  const lookUpInBatch = batch(send);
  const lookUpAlone = batch(send, { size: 1 });

  async function lookUp(lookup: Lookup): Promise<StoredRevision | undefined> {
    let row = await lookUpInBatch(lookup);
    if (row && lacksData(row)) row = await lookUpAlone(lookup);
    return row && fromRow(row);
  }

  const newest = ({ type, id }: Key) => lookUp({ type, id, upTo: NO_BOUND });

  return {
    newest,

    async list({ type, id }: Key, range: Range): Promise<StoredRevision[]> {
      if (isNewestOnly(range)) {
        const found = await newest({ type, id });
        return found ? [found] : [];
      }
      const { order, after = 0, before = NO_BOUND, limit } = range;
      const { rows } = await run({
        text: `SELECT ${SELECT_LIST} FROM ${table} r
          WHERE type = $1 AND id = $2 AND number > $3 AND number < $4 AND ${mayUseTableSql}
          ORDER BY r.number ${order === "newest" ? "DESC" : "ASC"} LIMIT $5`,
        values: [type, id, after, before, limit ?? null],
        slow: true,
      });
      return rows.map(fromRow);
    },

    async get({ type, id }: Key, number: number): Promise<StoredRevision | undefined> {
      const found = await lookUp({ type, id, upTo: number });
      return found?.number === number ? found : undefined;
    },
  };
}
