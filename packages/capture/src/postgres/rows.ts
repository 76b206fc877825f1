import type { Config } from "@revtrail/core/internal";
import { RevtrailError, setOwn, type Privacy } from "@revtrail/values";
import { withExactNotes } from "../exact.js";
import type { Row, RowContent } from "../source.js";
import { splitArray, splitRow } from "./literals.js";
import { decoderFor, type Decode } from "./values.js";

/** The function `shorten` puts this before a row that it has cut short. */
const SHORTENED = "!";
const VIRTUAL_COLUMN = 0;

/** A table's columns at the time of a write, in the order of a row's fields. */
interface Layout {
  columns: { name: string; decode: Decode | undefined }[];
  /** Indexes into `columns`. Empty if the table had no primary key. */
  key: number[];
}

/** A row's text, with the `columns` and the `key` of its entry as the server prints them. */
interface RowText {
  type: string;
  columns: string;
  key: string | null;
  text: string;
  /** The key's values as an array's text, if they are known apart from the row. */
  keyText?: string;
}

export type RowParser = ReturnType<typeof createRowParser>;

export function createRowParser(config: Config, elementTypes: Map<number, number>) {
  /** It grows only when a table is altered. */
  const layouts = new Map<string, Layout>();

  function layoutOf({ columns, key }: RowText): Layout {
    const name = `${key}${columns}`;
    if (!layouts.has(name)) layouts.set(name, parseLayout(columns, key, elementTypes));
    return layouts.get(name)!;
  }

  /** The row is decoded only when it is read. An update's old row is mostly needed just for its key. */
  return (row: RowText): Row => {
    const layout = layoutOf(row);
    const isShortened = row.text.startsWith(SHORTENED);
    const text = isShortened ? row.text.slice(SHORTENED.length) : row.text;

    const keyFields = splitRow(text, Math.max(...layout.key) + 1);
    const parts = row.keyText ? splitArray(row.keyText) : layout.key.map((n) => keyFields[n]);
    if (parts.length === 0 || parts.some((part) => part == null)) {
      if (isShortened) throw tooLarge();
      throw new RevtrailError("INVALID_KEY", "Its table had no primary key, or that was omitted.");
    }
    return {
      id: parts.length === 1 ? parts[0] : parts,
      read() {
        if (isShortened) throw tooLarge();
        return decodeRow(splitRow(text), layout, config.rulesFor(row.type).privacy);
      },
    };
  };
}

function parseLayout(
  columns: string,
  key: string | null,
  elementTypes: Map<number, number>,
): Layout {
  const all = splitArray(columns) as (string | null)[];
  const present = all.filter((description) => description !== null);
  const numbers = splitArray(key ?? "{}").map(Number);
  return {
    key: numbers.map((number) => present.indexOf(all[number - 1]!)),
    columns: present.map((description) => {
      const type = Number.parseInt(description);
      return {
        name: description.slice(description.indexOf(" ") + 1),
        decode: type === VIRTUAL_COLUMN ? undefined : decoderFor(type, elementTypes),
      };
    }),
  };
}

function decodeRow(fields: (string | null)[], { columns }: Layout, privacy: Privacy): RowContent {
  if (fields.length !== columns.length) {
    throw new Error(`it has ${fields.length} fields for ${columns.length} columns`);
  }
  return withExactNotes(privacy, (noteExact) => {
    const data = {};
    columns.forEach(({ name, decode }, index) => {
      const text = fields[index]!;
      if (decode) setOwn(data, name, text === null ? null : decode(text, [name], noteExact));
    });
    return data;
  });
}

function tooLarge(): RevtrailError {
  return new RevtrailError("TOO_LARGE", "The row is far over 4 MiB. Omit its large columns.");
}
