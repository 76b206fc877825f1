import { postgresSchema, type PostgresSchemaOptions } from "@revtrail/postgres";
import { sqliteSchema } from "@revtrail/sqlite";
import type { Command } from "commander";
import { Failure } from "../failure.js";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { positiveInteger } from "../flags/parsers.js";
import { loadSettings } from "../history/settings.js";
import { print } from "../output/streams.js";

type Flags = GlobalFlags & PostgresSchemaOptions;

export function addSchema(program: Command): void {
  program
    .command("schema")
    .summary("print the migration for Postgres or SQLite")
    .description(
      "Print the SQL that creates the table on Postgres, or on SQLite if the URL starts with " +
        "sqlite:. It does not connect to a database.",
    )
    .option("--schema <name>", "the Postgres schema (default: from the search path)")
    .option("--append-only", "make the database refuse UPDATE, DELETE and TRUNCATE")
    .option("--partitions <count>", "spread the records over hash partitions", positiveInteger)
    .option("--index-data", "index the data, for find --where")
    .option("--index-meta", "index the meta, for find --meta")
    .addHelpText(
      "after",
      examples(
        "revtrail schema > migration.sql",
        "revtrail schema --namespace audit --append-only | psql app",
        "revtrail schema --url sqlite:history.db > migration.sql",
      ),
    )
    .action(action(run));
}

async function run(flags: Flags): Promise<void> {
  const settings = await loadSettings(flags);
  const {
    schema,
    appendOnly,
    partitions,
    indexData = settings.indexData,
    indexMeta = settings.indexMeta,
  } = flags;
  const { namespace, storage } = settings;
  const isSqlite = typeof storage === "string" && /^\s*sqlite:/i.test(storage);
  if (isSqlite && (schema ?? appendOnly ?? partitions) !== undefined) {
    throw new Failure("usage", "--schema, --append-only and --partitions are for Postgres only.");
  }
  const sql = isSqlite
    ? sqliteSchema({ namespace, indexData, indexMeta })
    : postgresSchema({ namespace, schema, appendOnly, partitions, indexData, indexMeta });
  await print(sql.trimEnd());
}
