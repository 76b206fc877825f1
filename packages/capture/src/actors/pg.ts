import type { History } from "@revtrail/core";
import { contextOf } from "@revtrail/core/internal";
import { RevtrailError } from "@revtrail/values";
import { encodeScope } from "../scope.js";
import { bindIfCallback } from "./bind.js";
import { commentFor, commentOn, isRollback, type NamedTexts, type Query } from "./pg-statement.js";

type Callback = (...results: unknown[]) => unknown;
type ClientClass = new (options?: unknown) => {
  connect(callback?: Callback): unknown;
  query(query: Query, ...rest: unknown[]): unknown;
};
type PoolClass = new (options?: unknown) => {
  Client: ClientClass;
  connect(callback?: Callback): unknown;
};

interface Driver {
  Client: ClientClass;
  Pool: PoolClass;
  native?: Driver | null;
}

/**
 * Returns `pg` with a `Pool` and a `Client` that tell capture who writes. Inside `history.run`, they
 * put the actor, origin and meta in front of each statement, as a comment. That needs no transaction
 * and no further round trip. `pg` itself is not changed.
 *
 * @example
 * ```ts
 * import pg from "pg";
 * import { createHistory } from "revtrail";
 * import { capturePostgres, withActor } from "revtrail/capture";
 *
 * const url = "postgres://localhost/app";
 * const history = createHistory({ storage: url });
 * const { Pool } = withActor(history, pg);
 * const pool = new Pool({ connectionString: url });
 * await pool.query("CREATE TABLE posts (id int PRIMARY KEY)");
 * const capture = await capturePostgres(history, { url, tables: { posts: "Post" } });
 *
 * await history.run({ actor: "user:7" }, () => pool.query("INSERT INTO posts VALUES (1)"));
 * await capture.flush();
 * console.log((await history.of("Post", 1).newest())?.actor); // → user:7
 *
 * await capture.close();
 * await history.close();
 * await pool.end();
 * ```
 */
export function withActor<Pg extends { Pool: unknown; Client: unknown }>(
  history: object,
  pg: Pg,
): Pg {
  contextOf(history);
  if (typeof pg?.Pool !== "function" || typeof pg.Client !== "function") {
    const message = 'withActor needs the module itself, as in `import pg from "pg"`, not a pool.';
    throw new RevtrailError("INVALID_CONFIG", message);
  }
  return wrapDriver(history as History, pg as Driver) as Pg;
}

function wrapDriver(history: History, driver: Driver): object {
  class Pool extends driver.Pool {
    constructor(options?: unknown) {
      super(options);
      this.Client = wrapClient(history, this.Client); // the options may have named another class
    }

    // `query` calls this too. Unbound, the callback would run as whoever gave the connection back.
    override connect(callback?: Callback) {
      return super.connect(bindIfCallback(callback));
    }
  }

  const wrapped = { ...driver, Pool, Client: wrapClient(history, driver.Client) };
  let native: object | null | undefined;
  return Object.defineProperties(wrapped, {
    default: { value: wrapped },
    // TypeORM switches to this by itself if pg-native is installed. Reading it loads that package.
    native: { get: () => (native ??= driver.native && wrapDriver(history, driver.native)) },
  });
}

function wrapClient(history: History, Base: ClientClass): ClientClass {
  const context = contextOf(history);

  function currentComment(query: Query): string {
    if (isRollback(query)) return ""; // it must work even if the scope is invalid
    return commentFor(encodeScope(context));
  }

  /** A socket's events run in the scope that opened it, which must not be one user's. */
  function withoutScope(work: () => unknown): unknown {
    const names = Object.keys(context.currentScope().meta ?? {});
    const meta = Object.fromEntries(names.map((name) => [name, undefined]));
    return history.run({ actor: null, origin: null, meta }, work);
  }

  return class Client extends Base {
    #namedTexts: NamedTexts = new Map();

    override connect(callback?: Callback) {
      const bound = bindIfCallback(callback);
      return withoutScope(() => super.connect(bound));
    }

    override query(query: Query, ...rest: unknown[]) {
      let comment: string;
      try {
        comment = currentComment(query);
      } catch (error) {
        return refuse(query, rest, error as Error);
      }
      return super.query(commentOn(query, comment, this.#namedTexts), ...rest.map(bindIfCallback));
    }
  };
}

/** Fails a query in the way that its caller expects. */
function refuse(query: Query, rest: unknown[], error: Error): unknown {
  const { callback, submit } = Object(query) as Exclude<Query, string>;
  const found = [...rest, callback].find((each) => typeof each === "function");
  if (found) return process.nextTick(found, error);
  if (submit) throw error;
  return Promise.reject(error);
}
