import type { Key } from "@revtrail/core";
import { notCaptured } from "../../undo/review.js";
import type { Query } from "../database.js";

export interface Column {
  name: string;
  /** The name as SQL needs it. */
  quoted: string;
  /** Its type as SQL, with no length. A cast to a length would cut a text short without an error. */
  cast: string;
  builtInType: number;
  /** If it is an array. */
  elementType: number | undefined;
  isGenerated: boolean;
  /** `GENERATED ALWAYS AS IDENTITY`: an insert can override it, but no update. */
  isAlwaysIdentity: boolean;
  /** It is NOT NULL, and has no default. */
  isRequired: boolean;
}

/** A foreign key that refers to a table. */
export interface Reference {
  /** The table that has the foreign key, as SQL. */
  from: string;
  /** Whether it has an ON DELETE clause. */
  hasAction: boolean;
  /** Its columns, each with the one that it refers to. All are plain names. */
  pairs: [own: string, referred: string][];
}

export interface Table {
  type: string;
  /** Its name as SQL. */
  name: string;
  /** The same for a FROM clause: capture does not see the tables that inherit from it. */
  from: string;
  columns: Map<string, Column>;
  key: Column[];
  references: Reference[];
  /** What the row parser needs. */
  layout: { columns: string; key: string };
}

export const quote = (name: string) => `"${name.replaceAll('"', '""')}"`;

/** Reads the table that a type is captured from, as it is now. */
export async function describeTable(
  query: Query,
  schema: string,
  type: string,
  elementTypes: Map<number, number>,
): Promise<Table> {
  const names = (relation: string, number: string) =>
    `(SELECT attname FROM pg_attribute WHERE attrelid = ${relation} AND attnum = ${number})`;
  const [row] = await query(
    `SELECT relation::text AS name, relkind::text AS kind, layout.columns::text AS columns, layout.key::text AS key,
      (SELECT json_agg(json_build_object(
          'name', attname, 'cast', format_type(atttypid, -1),
          'builtInType', ${schema}.built_in_type(atttypid)::bigint,
          'isGenerated', attgenerated <> '', 'isAlwaysIdentity', attidentity = 'a',
          'isRequired', (attnotnull OR typnotnull) AND NOT atthasdef AND attidentity = '' AND typdefault IS NULL,
          'keyPosition', array_position(layout.key, attnum)) ORDER BY attnum)
        FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
        WHERE attrelid = relation AND attnum > 0 AND NOT attisdropped)::text AS attributes,
      (SELECT json_agg(json_build_object('from', conrelid::regclass::text, 'hasAction', confdeltype <> 'a', 'pairs',
          (SELECT json_agg(ARRAY[${names("conrelid", "own")}, ${names("confrelid", "referred")}])
            FROM unnest(conkey, confkey) AS pair(own, referred))))
        FROM pg_constraint
        WHERE contype = 'f' AND conparentid = 0 AND confrelid IN (SELECT ${schema}.parts_of(relation)))::text AS referrers
    FROM ${schema}.tables captured JOIN pg_class ON pg_class.oid = relation, ${schema}.describe(relation) layout
    WHERE captured.type = $1 AND captured.name IS NOT NULL AND layout.key IS NOT NULL`,
    [type],
  );
  if (!row) throw notCaptured(type);

  const [name, kind, columnsText, keyText, attributes, references] = row as string[];
  const columns = (JSON.parse(attributes!) as (Column & { keyPosition: number | null })[]).map(
    (column) => ({
      ...column,
      quoted: quote(column.name),
      elementType: elementTypes.get(column.builtInType),
    }),
  );
  return {
    type,
    name: name!,
    from: kind === "r" ? `ONLY ${name}` : name!,
    columns: new Map(columns.map((column) => [column.name, column])),
    key: columns
      .filter(({ keyPosition }) => keyPosition)
      .sort((a, b) => a.keyPosition! - b.keyPosition!),
    references: JSON.parse(references ?? "[]") as Reference[],
    layout: { columns: columnsText!, key: keyText! },
  };
}

/** The server's text of each column of a record's primary key. */
export function keyTexts(table: Table, { id }: Key): string[] {
  return table.key.length === 1 ? [id] : (JSON.parse(id) as string[]);
}
