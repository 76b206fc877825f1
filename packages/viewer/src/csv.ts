import { findEach, type History, type Query, type Revision } from "@revtrail/entry";
import { stringify } from "csv-stringify/sync";
import { plainTextOf } from "./shape.js";

const COLUMNS = [
  "time",
  "type",
  "id",
  "revision",
  "event",
  "actor",
  "origin",
  "transaction",
  "field",
  "old",
  "new",
];
/** Without it, Excel reads the file in a legacy code page. */
const BYTE_ORDER_MARK = "\ufeff";
const NUMBER = /^-\d+(\.\d+)?$/;
/** A spreadsheet may take such a cell for a formula. Some first drop its white space. */
const FORMULA = /^(\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n])/;

/**
 * Yields the results of a search as CSV, in pieces: a row for each changed field, and one for a revision
 * that changes none. A text that a spreadsheet would run as a formula gets a `'` in front.
 *
 * @example
 * ```ts
 * import { createHistory } from "revtrail";
 * import { exportCsv } from "revtrail/viewer";
 *
 * const history = createHistory({ storage: "memory:" });
 * await history.store({ title: "Hello" }, { type: "Post", id: 1, at: new Date("2024-03-01") });
 *
 * let text = "";
 * for await (const piece of exportCsv(history, { type: "Post" })) text += piece;
 * console.log(text.split("\r\n")[1]); // → 2024-03-01T00:00:00.000Z,Post,1,1,create,,,,title,,Hello
 * ```
 */
export async function* exportCsv(history: History, query: Query = {}): AsyncIterable<string> {
  // The header waits for the first result, so that a search that fails at once yields nothing.
  let header = BYTE_ORDER_MARK + toCsv([COLUMNS]);
  for await (const revision of findEach(history, { ...query, changes: true })) {
    yield header + toCsv(rowsOf(revision));
    header = "";
  }
  if (header) yield header;
}

function rowsOf(revision: Revision): string[][] {
  const { at, type, id, number, event, actor, origin, meta, fields, data } = revision;
  const cell = (value: unknown) => (value === undefined ? "" : plainTextOf(value));
  const header = [at, type, id, number, event, actor ?? "", origin ?? "", meta.transaction].map(
    cell,
  );
  // If the parent is pruned, only the new values are known.
  const changes =
    revision.changes?.map(({ path, old, value }) => [path.slice(1), old, value]) ??
    fields.map((field) => [field, undefined, data[field]]);
  return (changes.length > 0 ? changes : [["", "", ""]]).map((change) => [
    ...header,
    ...change.map(cell),
  ]);
}

function toCsv(rows: string[][]): string {
  // The library's `escape_formulas` would also turn a negative number into text.
  const string = (text: string) => (FORMULA.test(text) && !NUMBER.test(text) ? `'${text}` : text);
  // Where a spreadsheet splits at semicolons or tabs, the quotes keep a cell whole.
  return stringify(rows, { record_delimiter: "\r\n", cast: { string }, quoted_match: /[;\t\r\n]/ });
}
