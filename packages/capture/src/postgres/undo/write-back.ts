// Writes the steps of an undo to the app's tables, in one transaction.
import { nameOf } from "@revtrail/core/internal";
import { isBlocked, sqlStateOf } from "@revtrail/postgres/connection";
import { isRefusal, type Step, type StepOutcome } from "@revtrail/query/undo-target";
import {
  encode,
  getOwn,
  isEqual,
  RevtrailError,
  escapeKey,
  type JsonObject,
} from "@revtrail/values";
import { commentFor } from "../../actors/pg-statement.js";
import type { Source, WriteBackJob } from "../../source.js";
import { refusalIfStale } from "../../undo/review.js";
import type { Database, Query } from "../database.js";
import type { RowParser } from "../rows.js";
import { FIXED_OUTPUT_LOCALLY } from "../sql/settings.js";
import { rowWriteOf } from "./row-write.js";
import { lockRowsSql, referredRowsSql, writeStatement, type Batch } from "./statements.js";
import { describeTable, keyTexts, type Table } from "./table.js";

/** A step, and what is known of it so far. */
interface Item {
  step: Step;
  table: Table;
  outcome: StepOutcome;
  /** Of its row, if there is one. */
  place?: string | undefined;
  /** The batch that writes it. */
  batch?: Batch;
}

const ROWS_PER_READ = 500;
/** The app's own open transaction may hold the rows, and be waiting for this call. */
const LOCK_TIMEOUT = "30s";
const INTEGRITY_VIOLATION = "23";

export function createWriteBack(
  database: Database,
  parseRow: RowParser,
  elementTypes: Map<number, number>,
): Pick<Source, "computedFields" | "writeBack"> {
  const describe = (query: Query, type: string) =>
    describeTable(query, database.schema, type, elementTypes);

  /** Locks and reads the row of each item. A missing row has neither a place nor data. */
  async function* lockRows(query: Query, items: Item[]) {
    for (const [table, ofTable] of groupByTable(items)) {
      for (let start = 0; start < ofTable.length; start += ROWS_PER_READ) {
        const chunk = ofTable.slice(start, start + ROWS_PER_READ);
        const rows = await query(lockRowsSql(table), [keysOf(chunk)]);
        const byNumber = new Map(rows.map((row) => [Number(row[0]), row as string[]]));
        for (const [index, item] of chunk.entries()) {
          const [, place, text] = byNumber.get(index + 1) ?? [];
          const row = text
            ? parseRow({ type: table.type, ...table.layout, text }).read!().data
            : undefined;
          yield { item, place, row };
        }
      }
    }
  }

  /** Checks each row against its history, and returns what is to be written. */
  async function review(query: Query, items: Item[], { context, storage }: WriteBackJob) {
    const batches = new Map<string, Batch>();
    for await (const { item, place, row } of lockRows(query, items)) {
      const { step, table } = item;
      item.place = place;
      const refusal = await refusalIfStale(context, storage, step, row, { hasColumns: true });
      if (refusal) {
        item.outcome = refusal;
        continue;
      }
      const { columns, texts, notRestored } = rowWriteOf(context, table, step, row);
      const isEmpty = step.event === "update" && columns.length === 0;
      item.outcome = { status: isEmpty ? "nothing to write" : "written", notRestored };
      if (isEmpty) continue;

      const name = JSON.stringify([table.type, step.event, columns.map(({ name }) => name)]);
      if (!batches.has(name)) batches.set(name, { table, event: step.event, columns, rows: [] });
      item.batch = batches.get(name)!;
      item.batch.rows.push([...keyTexts(table, step.key), ...texts]);
    }
    return [...batches.values()];
  }

  /** The app's triggers may have skipped a write, or changed its values. */
  async function checkResult(query: Query, items: Item[], { context }: WriteBackJob) {
    for await (const { item, row } of lockRows(
      query,
      items.filter(({ batch }) => batch),
    )) {
      const { step, outcome, batch } = item;
      if ((row === undefined) !== (step.event === "delete")) {
        const message = `Nothing is undone: a trigger or a foreign key has kept ${nameOf(step.key)} from being written.`;
        throw new RevtrailError("CONFLICT", message, { record: step.key });
      }
      if (!row || isRefusal(outcome)) continue;
      const wanted = JSON.parse(step.data) as JsonObject;
      for (const { name } of batch!.columns) {
        const actual = encode("The row", getOwn(row as JsonObject, name), context.config).tree;
        const isRestored = isEqual(actual, getOwn(wanted, escapeKey(name)));
        if (!isRestored && !outcome.notRestored.includes(name)) outcome.notRestored.push(name);
      }
    }
  }

  async function writeBack(query: Query, steps: Step[], job: WriteBackJob): Promise<StepOutcome[]> {
    const timeZone = (await query("SELECT current_setting('TimeZone')"))[0]![0];
    // With row security off, a policy that would hide a row is an error instead.
    const settings = [
      ...FIXED_OUTPUT_LOCALLY,
      "SET LOCAL row_security = off",
      `SET LOCAL lock_timeout = '${LOCK_TIMEOUT}'`,
    ];
    for (const setting of settings) await query(setting);

    const tables = new Map<string, Table>();
    const items: Item[] = [];
    for (const step of steps) {
      const { type } = step.key;
      if (!tables.has(type)) tables.set(type, await describe(query, type));
      items.push({
        step,
        table: tables.get(type)!,
        outcome: { status: "nothing to write", notRestored: [] },
      });
    }
    const batches = await review(query, items, job);
    await blockReferredRows(query, items);

    const mayWrite = !job.dryRun && !items.some(({ outcome }) => isRefusal(outcome));
    if (mayWrite && batches.length > 0) {
      // The app's defaults and triggers may depend on the time zone.
      const setTimeZone = (zone: unknown) =>
        query("SELECT set_config('TimeZone', $1, true)", [zone]);
      const { text, values } = writeStatement(batches);
      await setTimeZone(timeZone);
      await query(commentFor(job.scope) + text, values);
      await setTimeZone("UTC");
      await checkResult(query, items, job);
    }
    return items.map(({ outcome }) => outcome);
  }

  return {
    async computedFields(type) {
      const { columns } = await describe(database.query, type);
      return [...columns.values()].filter(({ isGenerated }) => isGenerated).map(({ name }) => name);
    },
    writeBack: (steps, job) =>
      database.transaction((query) => writeBack(query, steps, job)).catch(rethrowAsConflict),
  };
}

/** Deleting a row that others have come to refer to would fail, or would cascade to them. */
async function blockReferredRows(query: Query, items: Item[]): Promise<void> {
  const deletions = items.filter(({ batch }) => batch?.event === "delete");
  for (const [table, ofTable] of groupByTable(deletions)) {
    const hasInserts = items.some((item) => item.table === table && item.batch?.event === "create");
    for (const reference of table.references) {
      // A row that returns may have the same unique value. The server will tell, and cascades to nothing.
      if (hasInserts && !reference.hasAction) continue;
      const changesReference = ({ columns }: Batch) =>
        reference.pairs.some(([own]) => columns.some(({ name }) => name === own));
      const leaving = items.filter(
        ({ batch }) => batch && (batch.event === "delete" || changesReference(batch)),
      );
      const places = JSON.stringify(leaving.flatMap(({ place }) => place ?? []));
      const reason = `rows of ${reference.from} refer to it`;
      for (const [number] of await query(referredRowsSql(table, reference), [
        keysOf(ofTable),
        places,
      ])) {
        ofTable[Number(number) - 1]!.outcome = { status: "blocked", fields: [], reason };
      }
    }
  }
}

function groupByTable(items: Item[]): Map<Table, Item[]> {
  const groups = new Map<Table, Item[]>();
  for (const item of items) if (!groups.get(item.table)?.push(item)) groups.set(item.table, [item]);
  return groups;
}

function keysOf(items: Item[]): string {
  return JSON.stringify(items.map(({ table, step }) => keyTexts(table, step.key)));
}

/** The server's message names the constraint. Its detail is left out, as that may quote a secret. */
function rethrowAsConflict(error: unknown): never {
  if (!isBlocked(error) && !sqlStateOf(error).startsWith(INTEGRITY_VIOLATION)) throw error;
  const { message } = (error as Error).cause as Error;
  throw new RevtrailError(
    "CONFLICT",
    `Nothing is undone, because Postgres has refused it: ${message}.`,
  );
}
