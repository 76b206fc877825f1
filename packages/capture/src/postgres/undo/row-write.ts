import { nameOf, type HistoryContext } from "@revtrail/core/internal";
import type { Step } from "@revtrail/query/undo-target";
import { RevtrailError, toPointer } from "@revtrail/values";
import { exactIn, restorationOf } from "../../undo/review.js";
import type { Column, Table } from "./table.js";
import { textOf } from "./value-text.js";

/** What a step writes to its row, besides the key. */
interface RowWrite {
  columns: Column[];
  texts: (string | null)[];
  notRestored: string[];
}

/** Throws if a row that returns has no value for a column that needs one. */
export function rowWriteOf(
  context: HistoryContext,
  table: Table,
  step: Step,
  row: object | undefined,
): RowWrite {
  const { values, notRestored } = restorationOf(context, step, row);
  const exactAt = exactIn(step);
  const write: RowWrite = { columns: [], texts: [], notRestored };
  const leaveOut = (name: string) => notRestored.includes(name) || notRestored.push(name);

  for (const name of values.keys()) if (!table.columns.has(name)) leaveOut(name); // it has been dropped
  for (const column of table.columns.values()) {
    const { name } = column;
    const isWanted = step.event === "create" || values.has(name);
    if (!isWanted || column.isGenerated || table.key.includes(column)) continue;
    const value = values.get(name);
    if (value !== undefined && !(step.event === "update" && column.isAlwaysIdentity)) {
      write.columns.push(column);
      write.texts.push(textOf(value, column, exactAt));
    } else if (step.event === "create" && column.isRequired) {
      const message =
        `Cannot bring back ${nameOf(step.key)}: the column ${name} of ${table.name} is required, and ` +
        "the history has no value for it. Give the column a default, or insert the row yourself.";
      throw new RevtrailError("INVALID_VALUE", message, {
        record: step.key,
        path: toPointer([name]),
      });
    } else {
      leaveOut(name);
    }
  }
  return write;
}
