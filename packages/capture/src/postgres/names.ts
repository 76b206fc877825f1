// Users' text in SQL that has no parameters, such as a migration.
import { RevtrailError } from "@revtrail/values";

/** The quoted name of the schema that holds capture's own tables and functions. */
export function schemaOf(namespace: string): string {
  return `"${namespace}_capture"`; // a checked namespace has no quote and no $
}

/** A string literal under any `standard_conforming_strings`. It has no $, so it can end no quoting. */
export function literal(text: string): string {
  return `E'${text.replace(/['\\]/g, "$&$&").replaceAll("$", "\\x24")}'`;
}

const PART = String.raw`"(?:[^"]|"")+"|[^."]+`;
const TABLE_NAME = new RegExp(`^(?:(${PART})\\.)?(${PART})$`);

/** `Post` and `app.Post` keep their case. A part that has a dot or a quote must come quoted. */
export function quoteTableName(name: string): string {
  const [, ...parts] = TABLE_NAME.exec(name) ?? [];
  if (parts.length === 0) {
    const message = `${JSON.stringify(name)} is not a table's name. Write posts, or app.posts.`;
    throw new RevtrailError("INVALID_CONFIG", message);
  }
  return parts
    .filter(Boolean)
    .map((part) => (part.startsWith('"') ? part : `"${part}"`))
    .join(".");
}
