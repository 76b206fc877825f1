import { postgresSchema, type PostgresSchemaOptions } from "@revtrail/postgres";
import type { Command } from "commander";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { positive } from "../flags/values.js";
import { settingsOf } from "../history/settings.js";
import { print } from "../output/streams.js";

type Flags = GlobalFlags & PostgresSchemaOptions;

export function addSchema(program: Command): void {
  program
    .command("schema")
    .summary("print the Postgres migration")
    .description("Print the SQL that creates the table on Postgres. It connects to nothing.")
    .option("--schema <name>", "the Postgres schema; else the search path decides")
    .option("--append-only", "make the database refuse UPDATE, DELETE and TRUNCATE")
    .option("--partitions <count>", "spread the records over hash partitions", positive)
    .option("--index-data", "index the data, for find --where")
    .addHelpText(
      "after",
      examples(
        "revtrail schema > migration.sql",
        "revtrail schema --namespace audit --append-only | psql app",
      ),
    )
    .action(action(run));
}

async function run(flags: Flags): Promise<void> {
  const settings = await settingsOf(flags);
  const { schema, appendOnly, partitions, indexData = settings.indexData } = flags;
  const { namespace } = settings;
  await print(postgresSchema({ namespace, schema, appendOnly, partitions, indexData }).trimEnd());
}
