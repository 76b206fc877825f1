import { storageError } from "@revtrail/adapter-kit";
import type { Run, Statement } from "./client.js";

const UNTRANSLATABLE_CHARACTER = "22P05";

export const encodingWarning = (encoding: string) =>
  `The database's encoding is ${encoding}, so a record with other characters may be refused. ` +
  "Use a UTF8 database.";

/**
 * For a database that is not UTF8. The server refuses a character that its encoding lacks, but some
 * encodings replace a few with similar ones. So the values are first sent there and back.
 */
export async function checkRoundTrip(run: Run, { values }: Statement, encoding: string) {
  const text = JSON.stringify(values ?? []);
  if (!/\P{ASCII}/u.test(text)) return;
  const { rows } = await run({ text: "SELECT $1::text", values: [text] });
  if (rows[0]![0] === text) return;

  const message = `the database's encoding, ${encoding}, would alter this text. Use a UTF8 database`;
  // Like the server's own refusal, so that a batch is split and the record is not in doubt.
  const refusal = { severity: "ERROR", code: UNTRANSLATABLE_CHARACTER };
  throw storageError("Postgres", Object.assign(new Error(message), refusal));
}
