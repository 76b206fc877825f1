import pg from "pg";
import { createHistory } from "revtrail";
import { servers } from "../../../tests/support/servers.js";
import { freshNamespace } from "../../../tests/support/setups.js";
import { onTerminal, revtrail, toClose } from "./support.js";

export const url = servers.postgres;

export async function sql(text) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}

export const tableExists = async (name) =>
  (await sql(`SELECT to_regclass('${name}') AS found`))[0].found !== null;

/** A namespace of its own, with the library and the command both pointed at it. */
export function database(options = {}) {
  const namespace = freshNamespace();
  const history = createHistory({ storage: url, namespace, ...options });
  toClose.push(history);
  const via = (runner) => (command, more) =>
    runner(["--namespace", namespace].concat(command.split?.(" ") ?? command), {
      ...more,
      env: { REVTRAIL_URL: url, ...more?.env },
    });
  return { namespace, history, run: via(revtrail), onTerminal: via(onTerminal) };
}

/** Three revisions of the post "hello", on the first three days of March 2024, then one of "other". */
export async function blog(options) {
  const db = database(options);
  const edits = [
    ["user:7", { id: "hello", title: "Hello", status: "draft" }],
    ["user:8", { id: "hello", title: "Hello, world", status: "draft" }],
    ["user:7", { id: "hello", title: "Hello, world", status: "live", stars: 5 }],
    ["user:9", { id: "other", title: "Other", status: "draft", stars: "5" }],
  ];
  const cids = [];
  for (const [day, [actor, post]] of edits.entries()) {
    const at = new Date(Date.UTC(2024, 2, day + 1));
    cids.push((await db.history.store(post, { type: "Post", actor, at })).revision.cid);
  }
  return { ...db, cids, shortIds: cids.map((cid) => cid.slice(7, 19)) };
}

export const numbersOf = async (history, id = "hello") =>
  (await history.of("Post", id).list()).map(({ number }) => number);
