import type { BatchOptions } from "@revtrail/adapter-kit";
import type { ClientSession } from "mongodb";
import type { Connection, Run } from "./connection.js";
import type { NewestCache } from "./newest-cache.js";

/** A way to the server. The pool has one, and each transaction its own. Its calls share batches. */
export interface Channel {
  run: Run;
  /** For what must not be part of the channel's transaction. */
  connection: Connection;
  limits: BatchOptions;
  /** Only in a transaction. */
  session?: ClientSession;
  /** Only outside a transaction, because what a transaction has read may be rolled back. */
  newestCache?: NewestCache;
}
