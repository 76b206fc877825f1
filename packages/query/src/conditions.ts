import type { Position, ScanHints } from "@revtrail/core";
import {
  checkCount,
  checkFlag,
  checkOptions,
  checkShortText,
  checkTime,
  EVENTS,
  idText,
  invalidArgument,
  typeText,
} from "@revtrail/core/internal";
import {
  encode,
  isPlainObject,
  MAX_TIME,
  parseField,
  type EncodeSettings,
  type Json,
  type Path,
} from "@revtrail/values";
import { parseCursor } from "./cursor.js";
import type { Query } from "./query.js";

export interface FieldValue {
  path: Path;
  value: Json;
}

/** A query that has been checked, with its values encoded as stored data is. */
export interface Conditions {
  /** What the revision's own fields must equal. */
  header: Pick<ScanHints, "type" | "id" | "event" | "actor" | "origin">;
  since: number;
  until: number;
  meta: FieldValue[];
  where: FieldValue[];
  /** Every field that must have changed, whichever option named it. */
  changed: Path[];
  from: FieldValue[];
  to: FieldValue[];
  fromOrTo: FieldValue[];
  /** The revision must have been its record's newest at this time. */
  currentAt: number | undefined;
  /** With `currentAt`: it must be a deletion. Otherwise it must not be one. */
  deleted: boolean;
  order: "newest" | "oldest";
  /** The position of the cursor. */
  after: Position | undefined;
  changes: boolean;
  limit: number | undefined;
}

const OPTIONS = [
  "type",
  "id",
  "event",
  "actor",
  "origin",
  "meta",
  "since",
  "until",
  "where",
  "changed",
  "changedFrom",
  "changedTo",
  "changedFromOrTo",
  "current",
  "asOf",
  "deleted",
  "order",
  "changes",
  "limit",
  "cursor",
] satisfies (keyof Query)[];

export function parseQuery(call: string, settings: EncodeSettings, query: Query): Conditions {
  checkOptions(query, OPTIONS, call);
  const { changed = [], order = "newest", limit, cursor } = query;
  const header = parseHeader(query);

  const time = (name: "since" | "until" | "asOf") =>
    query[name] === undefined ? undefined : checkTime(name, query[name]);
  const values = (name: keyof Query) => parseValues(name, query[name], settings);
  const from = values("changedFrom");
  const to = values("changedTo");
  const fromOrTo = values("changedFromOrTo");

  if (!Array.isArray(changed)) throw invalidArgument("changed", "a list of fields");
  const current = checkFlag("current", query.current);
  if (current && query.asOf !== undefined)
    throw invalidArgument("asOf", "left out when `current` is set");
  const deleted = checkFlag("deleted", query.deleted);
  if (current && deleted) throw invalidArgument("deleted", "left out when `current` is set");
  if (order !== "newest" && order !== "oldest")
    throw invalidArgument("order", '"newest" or "oldest"');

  return {
    header,
    since: time("since") ?? -Infinity,
    until: time("until") ?? Infinity,
    meta: values("meta"),
    where: values("where"),
    changed: [
      ...changed.map((field) => pathOf("changed", field)),
      ...[...from, ...to, ...fromOrTo].map(({ path }) => path),
    ],
    from,
    to,
    fromOrTo,
    currentAt: time("asOf") ?? (current || deleted ? MAX_TIME : undefined),
    deleted,
    order,
    after: cursor === undefined ? undefined : parseCursor(cursor),
    changes: checkFlag("changes", query.changes),
    limit: limit === undefined ? undefined : checkCount("limit", limit, 1),
  };
}

function parseHeader(query: Query): Conditions["header"] {
  const { type, id, event } = query;
  const header: Conditions["header"] = {};
  if (type !== undefined) header.type = typeText(type);
  if (id !== undefined) header.id = idText(id);
  if (event !== undefined) {
    if (!EVENTS.includes(event)) throw invalidArgument("event", `one of ${EVENTS.join(", ")}`);
    header.event = event;
  }
  for (const name of ["actor", "origin"] as const) {
    const value = query[name];
    if (value !== undefined) header[name] = value === null ? null : checkShortText(name, value);
  }
  return header;
}

function parseValues(option: string, given: unknown, settings: EncodeSettings): FieldValue[] {
  if (given === undefined) return [];
  if (!isPlainObject(given)) throw invalidArgument(option, "an object of fields and their values");
  return Object.entries(given).map(([field, value]) => ({
    path: pathOf(option, field),
    value: encode(`The value of ${JSON.stringify(field)} in \`${option}\``, value, settings).tree,
  }));
}

function pathOf(option: string, field: unknown): Path {
  const path = parseField(field);
  if (!path) throw invalidArgument(option, "made of top-level field names and JSON Pointers");
  return path;
}
