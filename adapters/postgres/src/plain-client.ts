// Runs statements on a client that has only `query(text, values)`, such as a shim around Prisma.
// Such a client may take only one statement in each call. It returns rows as objects, and parses
// each column in its own way, or refuses a type such as `void`.
import type { PostgresClient, Row, Run, Statement } from "./client.js";

type Result = Awaited<ReturnType<Run>>;

export async function queryPlainClient(
  client: PostgresClient,
  { text, values = [] }: Statement,
): Promise<Result> {
  const [command = ""] = text.trimStart().split(/\s/, 1);
  if (command === "WITH") {
    // It may change rows, and then cannot be nested. Its columns are text, with unique names.
    const { rows } = await client.query<Record<string, string | null>>(text, values);
    return { rows: rows.map((row) => Object.values(row)), rowCount: rows.length };
  }
  if (command === "SELECT") return readRows(client, text, values);
  if (["INSERT", "UPDATE", "DELETE"].includes(command)) {
    // The rows are counted here, because a shim may not know how many a statement changed.
    const returning = /\bRETURNING\b/.test(text) ? text : `${text} RETURNING 1`;
    return readRows(client, returning, values);
  }
  await client.query(text, values);
  return { rows: [], rowCount: null };
}

/** Asks for each row as one text column, which every client returns unchanged. */
async function readRows(client: PostgresClient, text: string, values: unknown[]): Promise<Result> {
  const { rows } = await client.query<{ record: string }>(
    `WITH "revtrail$rows" AS (${text}) SELECT ROW(r.*)::text AS record FROM "revtrail$rows" r`,
    values,
  );
  return { rows: rows.map(({ record }) => parseRecord(record)), rowCount: rows.length };
}

/**
 * Splits a row as Postgres prints it, such as `(1,,"a ""b""")`. An empty column is NULL. Inside
 * quotes, each quote and each backslash is doubled.
 */
function parseRecord(record: string): Row {
  const columns: Row = [];
  let start = 1;
  let isInQuotes = false;
  for (let index = start; index < record.length; index++) {
    if (record[index] === '"') isInQuotes = !isInQuotes;
    const endsColumn = !isInQuotes && (record[index] === "," || record[index] === ")");
    if (!endsColumn) continue;
    columns.push(parseColumn(record.slice(start, index)));
    start = index + 1;
  }
  return columns;
}

function parseColumn(text: string): string | null {
  if (text === "") return null;
  return text.startsWith('"') ? text.slice(1, -1).replace(/(["\\])\1/g, "$1") : text;
}
