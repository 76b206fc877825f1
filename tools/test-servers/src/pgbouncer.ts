import { HOST } from "./free-port.js";
import { launch } from "./launch.js";
import type { Server } from "./server.js";

/** PgBouncer in transaction mode, for the user in the URL, with ten connections to Postgres. */
export async function startPgBouncer(postgresUrl: string): Promise<Server> {
  const { default: pg } = await import("pg");
  // This client never connects. It only parses the URL as the driver does, with its defaults.
  const target = new pg.Client({ connectionString: postgresUrl });
  const { user = "postgres", database = user } = target;
  const password = target.password ?? "";
  const login = (password ? [user, password] : [user]).map(encodeURIComponent).join(":");

  return launch({
    name: "PgBouncer",
    program: "pgbouncer",
    args: (port, { program, scratch }) => [
      scratch.write("pgbouncer.ini", [
        "[databases]",
        `* = host=${target.host} port=${target.port}`,
        "[pgbouncer]",
        `listen_addr = ${HOST}`,
        `listen_port = ${port}`,
        "unix_socket_dir =",
        `auth_type = ${password ? "scram-sha-256" : "trust"}`,
        `auth_file = ${scratch.write("users.txt", [`${quote(user)} ${quote(password)}`])}`,
        `server_tls_sslmode = ${target.ssl ? "require" : "disable"}`,
        "pool_mode = transaction",
        "default_pool_size = 10",
        "max_client_conn = 500",
        "server_login_retry = 1",
        // Rotate the connections, so that relying on session state fails even without load.
        "server_round_robin = 1",
        ...(canEmulatePreparedStatements(program.version) ? ["max_prepared_statements = 0"] : []),
      ]),
    ],
    listening: /process up/,
    url: (port) => `postgres://${login}@${HOST}:${port}/${encodeURIComponent(database)}`,
  });
}

function quote(text: string): string {
  return `"${text.replaceAll('"', '""')}"`;
}

/** We turn this feature off, so that tests see the strictest behaviour on every version. */
function canEmulatePreparedStatements(version: string): boolean {
  return version.localeCompare("1.21", "en", { numeric: true }) >= 0;
}
