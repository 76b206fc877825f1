import { find, resolve, shortId, type History, type Query } from "@revtrail/entry";
import {
  ACTORS,
  BULK_TRANSACTION,
  editAt,
  FIELDS,
  metaAt,
  timeOf,
  TYPES,
} from "../data/generate.js";
import { SHAPE } from "./check.js";

export interface Search {
  name: string;
  /** Whether an index should serve it. If not, the server must still do the filtering. */
  indexed: boolean;
  /** Returns the number of revisions found. */
  run(): Promise<number>;
}

/** Searches in the generated history. */
export async function searchesIn(history: History, size: number): Promise<Search[]> {
  const search = (name: string, query: Query, indexed = true): Search => ({
    name,
    indexed,
    run: async () => (await find(history, query)).revisions.length,
  });
  const lookUp = (name: string, id: string): Search => ({
    name,
    indexed: true,
    run: async () => ((await resolve(history, id)) ? 1 : 0),
  });

  const window = { since: timeOf(size * 0.1), until: timeOf(size * 0.6) };
  const deep = await find(history, { until: timeOf(size * 0.1), limit: 1 });
  const { cid } = deep.revisions[0]!;
  const { customer } = editAt(Math.floor(size * 0.3), SHAPE).data;
  const { transaction, request } = metaAt(Math.floor(size * 0.5), size);

  return [
    search("common type, with time", { type: TYPES.common, ...window }),
    search("rare type, with time", { type: TYPES.rare, ...window }),
    search("common actor", { actor: ACTORS.common }),
    search("rare actor", { actor: ACTORS.rare }),
    search("commonly changed field", { changed: [FIELDS.common] }),
    search("field changed in 1% of revisions", { changed: [FIELDS.occasional] }, false),
    search("rarely changed field", { changed: [FIELDS.rare] }),
    lookUp("resolve by cid", cid),
    lookUp("resolve by short id", shortId(cid)),
    search("page by cursor, 90% deep", { cursor: deep.next }),
    search("where, with indexData", { where: { customer } }),
    search("a transaction, with indexMeta", { meta: { transaction } }),
    search("a transaction of a tenth of all, with indexMeta", {
      meta: { transaction: BULK_TRANSACTION },
    }),
    search("another key of the meta, with indexMeta", { meta: { request } }),
    search("current", { current: true }, false),
    search("current, of a rare type", { current: true, type: TYPES.rare }, false),
    search("asOf, halfway", { asOf: timeOf(size * 0.5) }, false),
  ];
}
