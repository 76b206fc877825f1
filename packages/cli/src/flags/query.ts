import type { Query } from "@revtrail/entry";
import { Option, type Command } from "commander";
import { Failure } from "../failure.js";
import { decodeTags } from "../input/tags.js";
import { conditions, list, parseConditions, positiveInteger, time } from "./parsers.js";
import { addSelectionFlags } from "./shared.js";

const EVENTS = ["create", "update", "delete", "revert"] satisfies Query["event"][];
/** The flags that take `field=value`. */
const VALUE_FLAGS = ["meta", "where", "changedFrom", "changedTo"] as const;
/** The flags whose values the query takes as they are. */
const PLAIN_FLAGS = [
  "type",
  "id",
  "event",
  "actor",
  "origin",
  "since",
  "until",
  "changed",
  "current",
  "asOf",
  "deleted",
  "limit",
] as const;

export interface QueryFlags
  extends
    Pick<Query, (typeof PLAIN_FLAGS)[number]>,
    Partial<Record<(typeof VALUE_FLAGS)[number], string[]>> {
  transaction?: string;
}

export const QUERY_HELP =
  "A field is a top-level name or a JSON Pointer. A value is JSON if it looks like JSON, and " +
  "otherwise text. Flags that take a field may be repeated.";

export function addQueryFlags(command: Command): Command {
  return addSelectionFlags(command)
    .addOption(new Option("--event <event>", "only this event").choices(EVENTS))
    .option("--actor <actor>", "made by this actor")
    .option("--origin <origin>", "made from this origin")
    .option("--transaction <id>", "captured from this transaction")
    .option("--meta <field=value>", "the meta has this value", conditions)
    .option("--since <time>", "made at or after this time", time)
    .option("--until <time>", "made before this time", time)
    .option("--where <field=value>", "the data had this value", conditions)
    .option("--changed <field>", "this field changed", list)
    .option("--changed-from <field=value>", "this field changed from this value", conditions)
    .option("--changed-to <field=value>", "this field changed to this value", conditions)
    .option("--current", "only each record's current revision")
    .addOption(
      new Option("--as-of <time>", "only the revisions that were current at this time")
        .argParser(time)
        .conflicts("current"),
    )
    .addOption(
      new Option("--deleted", "only the deletion of each record that is deleted").conflicts(
        "current",
      ),
    )
    .option("-n, --limit <count>", "at most this many revisions", positiveInteger);
}

/** The query has only the conditions that the flags give. */
export function queryOf(flags: QueryFlags): Query {
  const query: Query = Object.fromEntries(
    PLAIN_FLAGS.filter((name) => flags[name] !== undefined).map((name) => [name, flags[name]]),
  );
  for (const name of VALUE_FLAGS.filter((name) => flags[name])) {
    const values = Object.entries(parseConditions(flags[name]!));
    query[name] = Object.fromEntries(values.map(([field, value]) => [field, decodeTags(value)]));
  }
  const { transaction } = flags;
  if (transaction === undefined) return query;
  if (query.meta?.transaction !== undefined)
    throw new Failure("usage", "The transaction is given twice.");
  return { ...query, meta: { ...query.meta, transaction } };
}
