import { createHistory } from "@revtrail/entry";
import { postgresStorage } from "@revtrail/postgres";
import pg from "pg";
import { openHistory } from "../contender.js";
import type { Postgres } from "../databases/postgres.js";
import type { Observer, Plan } from "./observer.js";

interface PlanNode {
  "Node Type": string;
  "Relation Name"?: string;
  "Index Name"?: string;
  "Actual Rows": number;
  "Actual Loops": number;
  "Rows Removed by Filter"?: number;
  "Rows Removed by Index Recheck"?: number;
  Plans?: PlanNode[];
}

// auto_explain also shows the generic plan that a prepared statement switches to after some runs.
// A separate EXPLAIN ANALYZE would not.
const AUTO_EXPLAIN = [
  "session_preload_libraries=auto_explain",
  "auto_explain.log_min_duration=0",
  "auto_explain.log_analyze=on",
  "auto_explain.log_timing=off",
  "auto_explain.log_format=json",
  "auto_explain.log_level=notice",
];

export function observePostgres(database: Postgres): Observer {
  const options = AUTO_EXPLAIN.map((setting) => `-c ${setting}`).join(" ");
  const pool = new pg.Pool({ connectionString: database.url, options, max: 1 });
  let reports: string[] = [];
  pool.on("connect", (client) => client.on("notice", ({ message = "" }) => reports.push(message)));

  return {
    async open(namespace, isIndexed) {
      await openHistory(database, namespace, { isIndexed }); // builds the index, if it is new
      await database.pool.query(`VACUUM ANALYZE "${namespace}"`);
      const history = createHistory({
        storage: postgresStorage({
          pool,
          namespace,
          indexData: isIndexed,
          indexMeta: isIndexed,
          batch: true,
          setup: false,
        }),
      });
      await history.of("none", "none").newest(); // so that the set-up's queries are not observed
      return history;
    },

    async observe(work) {
      reports = [];
      await work();
      return reports.map((report) => {
        const { Plan } = JSON.parse(report.slice(report.indexOf("{"))) as { Plan: PlanNode };
        return planOf(Plan);
      });
    },

    close: () => pool.end(),
  };
}

function planOf(root: PlanNode): Plan {
  const flatten = (node: PlanNode): PlanNode[] => [node, ...(node.Plans ?? []).flatMap(flatten)];
  const nodes = flatten(root).filter((node) => node["Actual Loops"] > 0);
  const readFrom = (source: "Relation Name" | "Index Name") =>
    nodes.reduce((sum, node) => sum + (node[source] ? rowsOf(node) : 0), 0);

  return {
    access: nodes.flatMap((node) =>
      node["Node Type"] === "Seq Scan" ? ["whole table"] : (node["Index Name"] ?? []),
    ),
    read: Math.max(readFrom("Relation Name"), readFrom("Index Name")),
    sent: root["Actual Rows"],
  };
}

/** Postgres reports rounded averages per loop, so count at least one row for each loop. */
function rowsOf(node: PlanNode): number {
  const removed =
    (node["Rows Removed by Filter"] ?? 0) + (node["Rows Removed by Index Recheck"] ?? 0);
  return Math.max(node["Actual Rows"] + removed, 1) * node["Actual Loops"];
}
