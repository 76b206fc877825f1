// Runs statements on a client of `pg` itself, or of `pg.native`.
import type pg from "pg";
import type { Row, Run, Statement } from "./client.js";

/** With `binary: true`, a text column arrives as a Buffer. */
const AS_TEXT = { getTypeParser: () => String };

/** For each client that is being watched: whether its last statement's commit was left unconfirmed. */
const isUnconfirmed = new WeakMap<pg.ClientBase, boolean>();

export function isPgClient(client: object): client is pg.Client {
  return "getTypeParser" in client;
}

/** With a `name`, the statement is prepared. */
export async function queryPgClient(
  client: pg.ClientBase,
  { text, values }: Statement,
  name?: string,
): ReturnType<Run> {
  if (!isUnconfirmed.has(client)) watchNotices(client);
  isUnconfirmed.set(client, false);
  const config = { text, values, name, rowMode: "array", types: AS_TEXT };
  const result = await client.query<Row>(config as pg.QueryArrayConfig);
  if (!isUnconfirmed.get(client)) return result;
  throw new Error("the change is committed, but the wait for a synchronous standby was cancelled");
}

/** If anyone cancels that wait, the server only warns, and then reports success. */
function watchNotices(client: pg.ClientBase): void {
  client.on("notice", ({ routine }) => {
    if (routine === "SyncRepWaitForLSN") isUnconfirmed.set(client, true);
  });
}
