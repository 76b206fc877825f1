import {
  batched,
  isNewest,
  recordName,
  settingsOf,
  sizeOf,
  untilSettled,
  type CommonOptions,
} from "@revtrail/adapter-kit";
import { RevtrailError, type Key, type Storage, type StoredRevision } from "@revtrail/core";
import { checkOptions } from "@revtrail/core/internal";
import {
  COLLISIONS,
  connect,
  stateOf,
  type PostgresClient,
  type PostgresPool,
  type Run,
} from "./connection.js";
import { layoutOf, SCHEMA_OPTIONS, type PostgresSchemaOptions } from "./layout.js";
import { fromRow } from "./rows.js";
import { scan } from "./scan.js";
import { setUp } from "./setup.js";
import { NO_BOUND, statementsFor, type Lookup } from "./statements.js";

export type PostgresOptions = (
  { url: string; pool?: never } | { pool: PostgresPool; url?: never }
) &
  CommonOptions &
  PostgresSchemaOptions & {
    /** Set to false to create nothing, where `postgresSchema` was run as a migration. */
    setup?: boolean;
  };

/** Joins the transaction that is open on `client`. */
interface Joined {
  client: PostgresClient;
}

const LOCK_TIMEOUT = "55P03";
const BATCH = { size: 24, concurrency: 4 };

export function postgresStorage(options: PostgresOptions): Required<Storage<Joined>> {
  const connection = connect(
    settingsOf("postgresStorage", options, "pool", ["setup", ...SCHEMA_OPTIONS]),
    options.pool,
  );
  const layout = layoutOf(options);
  const sql = statementsFor(layout);
  const ready = options.setup === false ? () => undefined : setUp(connection, layout);

  /** A way to the server: the pool, or one transaction's client. Calls on the same one are batched. */
  function laneOf(send: Run, inTransaction: boolean) {
    const limits = inTransaction ? { size: 256, concurrency: 1 } : BATCH;
    const run: Run = (statement) =>
      ready(inTransaction ? send : undefined)?.then(() => send(statement)) ?? send(statement);

    async function lookUp(lookups: Lookup[]): Promise<(StoredRevision | undefined)[]> {
      const found: StoredRevision[] = [];
      for (const row of (await run(sql.lookUp(lookups))).rows)
        found[Number(row.at(-1)) - 1] = fromRow(row);
      return found;
    }

    /** Gives `undefined` for a revision that must be tried again, alone. */
    async function insert(revisions: StoredRevision[]): Promise<(boolean | undefined)[]> {
      const names = revisions.map(recordName);
      const isFirst = (name: string, index: number) => names.indexOf(name) === index;
      try {
        const { rows } = await run(
          sql.insert(
            revisions.filter((_, index) => isFirst(names[index]!, index)),
            inTransaction,
          ),
        );
        const stored = new Set(rows.map(([type, id]) => recordName({ type, id } as Key)));
        return names.map((name, index) => (isFirst(name, index) ? stored.has(name) : undefined));
      } catch (error) {
        const state = inTransaction ? "" : stateOf(error);
        if (state && (revisions.length > 1 || [LOCK_TIMEOUT, ...COLLISIONS].includes(state)))
          return [];
        throw error;
      }
    }

    const write = batched(insert, { ...limits, weigh: sizeOf });
    return {
      send,
      run,
      lookUp: batched(lookUp, limits),
      store: async (revision: StoredRevision) =>
        (await write(revision)) ??
        untilSettled(revision, async () => (await insert([revision]))[0]),
    };
  }

  const pooled = laneOf(connection.run, false);
  const lanes = new WeakMap<PostgresClient, typeof pooled>();
  const ended = new WeakSet<Joined>();

  function lane(joined: Joined | undefined): typeof pooled {
    if (joined === undefined) return pooled;
    checkOptions(joined, ["client"], "`storageOptions: { client }`", "INVALID_CONFIG");
    const { client } = joined;
    if (client === undefined) return pooled;
    if (typeof client?.query !== "function")
      throw new RevtrailError("INVALID_CONFIG", "`storageOptions.client` must be a pg client.");
    if (ended.has(joined))
      throw new RevtrailError("STORAGE", "This call outlived its transaction.");
    if (!lanes.has(client)) lanes.set(client, laneOf(connection.runOn(client), true));
    return lanes.get(client)!;
  }

  return {
    store: async (revision, joined) => lane(joined).store(revision),

    async list(key, range, joined) {
      if (!isNewest(range)) return (await lane(joined).run(sql.list(key, range))).rows.map(fromRow);
      const newest = await lane(joined).lookUp({
        type: key.type,
        id: key.id,
        number: NO_BOUND,
      });
      return newest ? [newest] : [];
    },

    async get({ type, id }, number, joined) {
      const found = await lane(joined).lookUp({ type, id, number });
      return found?.number === number ? found : undefined;
    },

    remove: async (key, { before }, joined) =>
      (await lane(joined).run(sql.remove(key, before))).rowCount ?? 0,

    scan: (hints, joined) =>
      scan(
        (statement) => lane(joined).run(statement),
        layout.table,
        options.indexData ?? false,
        hints,
      ),

    async rewrite(key, number, data, joined) {
      await lane(joined).run(sql.rewrite(key, number, data));
    },

    async transaction(work, outer) {
      if (outer?.client) {
        // This fails unless the app has indeed opened a transaction on its client.
        await lane(outer).send({ text: "SAVEPOINT revtrail; RELEASE revtrail" });
        return work(outer);
      }
      await ready();
      return connection.borrow(async (client, lease) => {
        const joined = { client };
        const { send } = lane(joined);
        const end = async (text: string) => {
          ended.add(joined);
          const { command } = await send({ text });
          lease.clean = true;
          return command;
        };

        await send({ text: "BEGIN" });
        const result = await work(joined).catch(async (error) => {
          // Dropping a connection that is in doubt rolls back too, and without waiting for it.
          if (isSilence(error)) ended.add(joined);
          else await end("ROLLBACK").catch(() => {});
          throw error;
        });
        // Committing an aborted transaction is no error to Postgres. It just rolls back.
        if ((await end("COMMIT")) === "COMMIT") return result;
        throw new RevtrailError(
          "STORAGE",
          "Postgres rolled the transaction back, because a statement in it had failed.",
        );
      });
    },

    close: () => connection.close(),
  };
}

function isSilence(error: unknown): boolean {
  return error instanceof RevtrailError && error.code === "STORAGE" && !stateOf(error);
}
