import { followsNewest, keyText, retryWhileLocked } from "@revtrail/adapter-kit";
import type { StoredRevision, StoreOutcome } from "@revtrail/core";
import type { Row, Run, Statement } from "./client.js";
import { isBlocked, sqlStateOf } from "./errors.js";
import { insertAboveNewest, insertOnParent, type NewRow } from "./insert-sql.js";
import type { Reader, ReaderOptions } from "./read.js";
import { fromRow, lacksData } from "./rows.js";

/**
 * The row that the statement returned for a revision, if any. "retry alone": the batch did not
 * decide this revision, so it needs a statement of its own.
 */
type Answer = Row | undefined | "retry alone";

interface WriterOptions extends ReaderOptions {
  reader: Reader;
  inTransaction: boolean;
  /** Whether separate calls may share a statement. */
  isBatched: boolean;
}

/** A row that has not been sent yet, so that its record's next revisions can still join it. */
interface OpenChain {
  row: NewRow;
  outcome: Promise<StoreOutcome>;
}

/** Appends revisions. Inserts are batched. */
export function createWriter(run: Run, options: WriterOptions) {
  const { layout, batch, reader, inTransaction, isBatched } = options;
  let openChain: OpenChain | undefined;

  /** `statementOf` must make a statement whose rows start with a type and an id. */
  function createInserter(statementOf: (rows: NewRow[]) => Statement) {
    async function insert(newRows: NewRow[]): Promise<Answer[]> {
      openChain = undefined;
      // One statement can take only one row of each record.
      const records = newRows.map(({ revision }) => keyText(revision));
      const isFirstOfRecord = records.map((record, index) => records.indexOf(record) === index);
      try {
        const { rows } = await run(statementOf(newRows.filter((_, n) => isFirstOfRecord[n])));
        const answers = new Map(rows.map((row) => [keyText({ type: row[0]!, id: row[1]! }), row]));
        return records.map((record, n) =>
          isFirstOfRecord[n] ? answers.get(record) : "retry alone",
        );
      } catch (error) {
        // Inside a transaction, any error has aborted it. Without an answer from the server, it is
        // unknown whether the rows were stored. Neither case can be retried here.
        if (inTransaction || !sqlStateOf(error)) throw error;
        const mayBeFaultOfAnotherRow = newRows.length > 1;
        if (mayBeFaultOfAnotherRow || isBlocked(error)) return newRows.map(() => "retry alone");
        throw error;
      }
    }

    const insertInBatch = batch(insert, {
      weigh: ({ revision }) => revision.data.length + revision.meta.length,
    });

    return async (newRow: NewRow): Promise<Row | undefined> => {
      const answer = await insertInBatch(newRow);
      if (answer !== "retry alone") return answer;
      return retryWhileLocked(newRow.revision, async () => {
        const [alone] = await insert([newRow]);
        return alone === "retry alone" ? "locked" : alone;
      });
    };
  }

  const sendAboveNewest = createInserter(insertAboveNewest(layout, inTransaction));
  const sendOnParent = createInserter(insertOnParent(layout, inTransaction));

  async function storeRowOnParent(row: NewRow): Promise<StoreOutcome> {
    while (true) {
      const notInserted = await sendOnParent(row);
      if (!notInserted) return { stored: true };

      const seen = notInserted[2] ? (JSON.parse(notInserted[2]) as Row) : undefined;
      const newest = seen && fromRow(seen);
      const sawParent = followsNewest(row.revision, newest);
      const xmax = seen?.at(-1) ?? "0";
      const isParentTouched = sawParent && xmax !== "0" && xmax !== row.knownXmax;
      if (isParentTouched) {
        row.knownXmax = xmax;
        continue;
      }
      // If it saw the parent, it has lost a race to a revision that its snapshot does not show.
      const mustRead = sawParent || (seen && lacksData(seen));
      return { stored: false, newest: mustRead ? await reader.newest(row.revision) : newest };
    }
  }

  async function join(chain: OpenChain, revision: StoredRevision): Promise<StoreOutcome> {
    (chain.row.followers ??= []).push(revision);
    const outcome = await chain.outcome;
    // Another process may have stored the very same parent.
    const canStillFollow = !outcome.stored && followsNewest(revision, outcome.newest);
    return canStillFollow ? storeRowOnParent({ revision }) : outcome;
  }

  return {
    async store(revision: StoredRevision): Promise<boolean> {
      return (await sendAboveNewest({ revision })) !== undefined;
    },

    /** Revisions of one record that are passed one after the other, in one turn, share a statement. */
    storeOnParent(revision: StoredRevision): Promise<StoreOutcome> {
      if (openChain && continues(openChain.row, revision)) return join(openChain, revision);
      const row = { revision };
      const outcome = storeRowOnParent(row);
      if (isBatched) openChain = { row, outcome };
      return outcome;
    },
  };
}

function continues({ revision: first, followers }: NewRow, revision: StoredRevision): boolean {
  const last = followers?.at(-1) ?? first;
  return revision.id === last.id && revision.type === last.type && followsNewest(revision, last);
}
