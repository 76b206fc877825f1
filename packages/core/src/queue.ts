import type { Connection } from "./connection.js";
import { RevtrailError } from "./errors.js";
import { isPlain } from "./json.js";
import type { Key, Storage } from "./storage.js";

/** A storage that fails this slowly has stopped answering. Those in line need not each find out. */
const OUTAGE_MS = 2000;

/** For each record, the end of the line. It settles with the error of an outage. */
type Lines = Map<string, Promise<RevtrailError | undefined>>;
const linesOf = new WeakMap<Storage, Lines>();

/** Runs the writes to one record one at a time, in call order. */
export function inTurn<Result>(
  connection: Connection,
  key: Key,
  write: () => Promise<Result>,
): Promise<Result> {
  const lines: Lines = linesOf.get(connection.storage) ?? (new Map() as Lines);
  linesOf.set(connection.storage, lines);
  const name = `${key.type}\0${key.id}\0${laneOf(connection.options)}`;

  let started = -Infinity;
  const start = (outage?: RevtrailError) => {
    if (outage) throw outage;
    started = performance.now();
    return write();
  };
  const leave = (error?: unknown) => {
    if (lines.get(name) === end) lines.delete(name);
    const failed = error instanceof RevtrailError && error.code === "STORAGE";
    return failed && performance.now() - started > OUTAGE_MS ? error : undefined;
  };
  const result = lines.get(name)?.then(start) ?? start();
  const end: Promise<RevtrailError | undefined> = result.then(() => leave(), leave);
  lines.set(name, end);
  return result;
}

const serials = new WeakMap<object, number>();
let lastSerial = 0;

// Calls with other storage options may be in another transaction. Were they to share a line, a write
// that waits for that transaction's lock would hold up the transaction's own next write.
function laneOf(options: unknown): string {
  if (options === undefined) return "";
  const parts = isPlain(options) ? Object.values(options) : [options];
  return parts.map(serialOf).join();
}

function serialOf(value: unknown): string {
  if (Object(value) !== value) return String(value);
  if (!serials.has(value as object)) serials.set(value as object, ++lastSerial);
  return `#${serials.get(value as object)}`;
}
