import { dirname, join } from "node:path";
import type { Certificates } from "./certificates.js";
import { HOST } from "./free-port.js";
import { launch, type Plan, type Workspace } from "./launch.js";
import { environmentFor } from "./programs/program.js";
import type { Server } from "./server.js";

export interface PostgresOptions {
  /** The superuser's password. Without one, every role is trusted. */
  password?: string;
  /** Flush each commit to disk. */
  durable?: boolean;
  /** Accept only TLS, with this certificate. The URL has no TLS settings. */
  tls?: Certificates;
  /** A major version to fetch. By default, the system's own. */
  version?: 14 | 18;
}

// In order of preference. The first two sort "a" before "B", which exposes code that assumes
// byte order.
const LOCALES = [
  ["--locale=C", "--locale-provider=icu", "--icu-locale=en-US"],
  ["--locale=en_US.UTF-8"],
  ["--locale=C"],
];

// Newfoundland: a half-hour offset, with summer time. As a POSIX rule, it needs no tzdata.
const TIME_ZONE = "NST3:30NDT,M3.2.0,M11.1.0";

export function startPostgres(options: PostgresOptions = {}): Promise<Server> {
  return launch(postgresPlan(options));
}

export function postgresPlan({ password, durable, tls, version }: PostgresOptions): Plan {
  const flush = durable ? "on" : "off";
  const settings = {
    listen_addresses: HOST,
    unix_socket_directories: "",
    max_connections: 200,
    timezone: TIME_ZONE,
    lc_messages: "C",
    fsync: flush,
    full_page_writes: flush,
    // A fetched Postgres comes without LLVM.
    jit: "off",
    // In the data folder, so that a killed server leaves nothing in /dev/shm.
    dynamic_shared_memory_type: "mmap",
    ssl: tls ? "on" : "off",
  };
  const login = password ? `postgres:${encodeURIComponent(password)}` : "postgres";

  return {
    name: "Postgres",
    program: version ? `postgres${version}` : "postgres",
    async prepare(workspace) {
      await initdb(workspace, password);
      if (tls) requireTls(workspace, tls, password);
    },
    args: (port) => [
      ...["-D", "data", "-p", String(port)],
      ...Object.entries(settings).flatMap(([name, value]) => ["-c", `${name}=${value}`]),
    ],
    listening: /ready to accept (read-only )?connections/,
    url: (port) => `postgres://${login}@${HOST}:${port}/postgres`,
    // Immediate shutdown, which also ends the child processes and frees the shared memory.
    stopSignal: "QUIT",
  };
}

function requireTls({ scratch }: Workspace, tls: Certificates, password?: string) {
  scratch.write("data/server.crt", [tls.certificate]);
  scratch.write("data/server.key", [tls.key]);
  scratch.write("data/pg_hba.conf", [
    `hostssl all all all ${password ? "scram-sha-256" : "trust"}`,
  ]);
}

export async function initdb({ program, scratch }: Workspace, password?: string) {
  const file = join(dirname(program.file), "initdb");
  const env = environmentFor(program.root);
  const auth = password
    ? ["--auth=scram-sha-256", `--pwfile=${scratch.write("password", [password])}`]
    : ["--auth=trust"];
  const args = ["-D", "data", "--username=postgres", "--encoding=UTF8", "--no-sync", ...auth];

  for (const locale of LOCALES) {
    try {
      await scratch.run({ file, env, args: [...args, ...locale] });
      return;
    } catch (error) {
      if (locale === LOCALES.at(-1)) throw error;
    }
  }
}
