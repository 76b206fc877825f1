// What the adapter needs from a driver, and what it sends through it.

// The first two describe `pg` by its shape, so that an app does not need `@types/pg`.

/** A `pg` Client or PoolClient, or any object that runs SQL in one Postgres session. */
export interface PostgresClient {
  /** Runs one SQL statement. `values` fill in `$1`, `$2` and so on. Each row is an object. */
  query<Result = Record<string, unknown>>(
    text: string,
    values?: unknown[],
  ): Promise<{ rows: Result[]; rowCount: number | null }>;
}

/** A `pg` Pool, or any object that hands out sessions. */
export interface PostgresPool {
  /**
   * Takes a client out of the pool. All its queries must run in one session. If the client has a
   * `release` method, that is called afterwards: with `true` if its connection should be closed.
   */
  connect(): Promise<PostgresClient>;
  /** How many connections are open and not in use. */
  readonly idleCount: number;
}

/** Every column that it returns must have the type `text`. */
export interface Statement {
  text: string;
  values?: unknown[];
  /** It runs often, so prepare it where that is safe. */
  prepare?: boolean;
  /** It may take long on a healthy server, so wait for as long as the server answers a ping. */
  slow?: boolean;
  /** How many rows it inserts at most. Prepared statements are renewed as the table grows. */
  newRows?: number;
}

/** Each column as the server's text, because the app may have changed `pg`'s type parsers. */
export type Row = (string | null)[];

/** Sends a statement to the server, through the pool or inside a transaction. */
export type Run = (statement: Statement) => Promise<{ rows: Row[]; rowCount: number | null }>;
