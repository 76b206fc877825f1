import type { BoundStorage } from "../access/bound-storage.js";
import type { KeyOptions } from "../api/call-options.js";
import type { Data, StoreResult } from "../api/revision.js";
import type { Config } from "../config/config.js";
import type { HistoryContext } from "../scope/context.js";
import { append, type Write } from "./append.js";
import { prepareContent } from "./content.js";
import { identify } from "./identify.js";
import type { ResolvedOptions } from "./options.js";
import { enqueue } from "./queue.js";

// A write has two halves. Preparing it is synchronous, so it sees the record and the scope as they
// are when the app makes the call. Sending it waits for the record's turn, and then appends.

/** Identifies, checks and copies a record. It does not use the storage. */
export function prepareWrite(
  config: Config,
  record: unknown,
  keyOptions: KeyOptions<Data>,
  options: ResolvedOptions,
): Write {
  const key = identify(config, record, keyOptions);
  return { key, event: "update", options, content: prepareContent(config, key, record) };
}

/** Appends the write after this process's earlier writes to the same record. */
export function sendWrite(
  context: HistoryContext,
  storage: BoundStorage,
  write: Write,
): Promise<StoreResult> {
  const result = enqueue(storage, write.key, () => append(context, storage, write));
  return context.track(storage, result);
}
