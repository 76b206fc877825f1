import type { Id, Position, Revision } from "@revtrail/core";
import {
  checkCount,
  checkFlag,
  checkName,
  checkOptions,
  checkTime,
  encode,
  EVENTS,
  idText,
  invalid,
  isPlain,
  MAX_TIME,
  parseField,
  typeText,
  type Json,
  type Path,
  type Session,
} from "@revtrail/core/internal";
import { parseCursor } from "./cursor.js";

/** Fields, by top-level name or JSON Pointer, and the value that each must equal. */
type Values = Record<string, unknown>;

/** All conditions must hold. */
export interface Query<Type = string> {
  type?: Type;
  id?: Id;
  event?: Revision["event"];
  /** `null` finds the revisions that have none. */
  actor?: string | null;
  origin?: string | null;
  meta?: Values;
  /** Inclusive. */
  since?: Date;
  /** Exclusive. */
  until?: Date;
  /** The data had these values. */
  where?: Values;
  /** Each of these fields changed. */
  changed?: readonly string[];
  changedFrom?: Values;
  changedTo?: Values;
  changedFromOrTo?: Values;
  /** Only each record's revision in force. */
  current?: boolean;
  /** Only each record's revision that was in force at this time. */
  asOf?: Date;
  /** Attach to each revision its diff from its parent. */
  changes?: boolean;
  /** 100 by default in `find`, and none in `findEach`. */
  limit?: number;
  /** The `next` of the page before. */
  cursor?: string;
}

export interface FieldValue {
  path: Path;
  value: Json;
}

/** A query that has been checked, with its values encoded as stored data is. */
export interface Conditions {
  /** What the revision's own fields must equal. */
  header: {
    type?: string;
    id?: string;
    event?: string;
    actor?: string | null;
    origin?: string | null;
  };
  since: number;
  until: number;
  meta: FieldValue[];
  where: FieldValue[];
  /** Every field that must have changed, whichever option named it. */
  changed: Path[];
  from: FieldValue[];
  to: FieldValue[];
  fromOrTo: FieldValue[];
  inForceAt: number | undefined;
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
  "changes",
  "limit",
  "cursor",
] satisfies (keyof Query)[];

export function parseQuery(call: string, { config }: Session, query: Query): Conditions {
  checkOptions(query, OPTIONS, call);
  const { type, id, event, changed = [], limit, cursor } = query;
  const time = (name: "since" | "until" | "asOf") =>
    query[name] === undefined ? undefined : checkTime(name, query[name]);

  const header: Conditions["header"] = {};
  if (type !== undefined) header.type = typeText(type);
  if (id !== undefined) header.id = idText(id);
  if (event !== undefined && !EVENTS.includes((header.event = event)))
    throw invalid("event", `one of ${EVENTS.join(", ")}`);
  for (const name of ["actor", "origin"] as const) {
    if (query[name] !== undefined)
      header[name] = query[name] === null ? null : checkName(name, query[name], "INVALID_VALUE");
  }

  function values(
    name: "meta" | "where" | "changedFrom" | "changedTo" | "changedFromOrTo",
  ): FieldValue[] {
    const { [name]: given = {} } = query;
    if (!isPlain(given)) throw invalid(name, "an object of fields and their values");
    return Object.entries(given).map(([field, value]) => ({
      path: pathOf(name, field),
      value: encode(`The value of ${JSON.stringify(field)} in \`${name}\``, value, config.codecs)
        .tree,
    }));
  }
  const [from, to, fromOrTo] = [
    values("changedFrom"),
    values("changedTo"),
    values("changedFromOrTo"),
  ];

  if (!Array.isArray(changed)) throw invalid("changed", "a list of fields");
  const current = checkFlag("current", query.current);
  if (current && query.asOf !== undefined) throw invalid("asOf", "left out when `current` is set");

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
    inForceAt: current ? MAX_TIME : time("asOf"),
    after: cursor === undefined ? undefined : parseCursor(cursor),
    changes: checkFlag("changes", query.changes),
    limit: limit === undefined ? undefined : checkCount("limit", limit, 1),
  };
}

function pathOf(option: string, field: unknown): Path {
  const path = parseField(field);
  if (!path) throw invalid(option, "made of top-level field names and JSON Pointers");
  return path;
}
