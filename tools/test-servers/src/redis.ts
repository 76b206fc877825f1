import type { Certificates } from "./certificates.js";
import { HOST } from "./free-port.js";
import { launch, type Plan, type Workspace } from "./launch.js";
import type { Server } from "./server.js";

export interface RedisOptions {
  password?: string;
  /** Flush each write to an append-only file. Without this, nothing survives a restart. */
  durable?: boolean;
  /** Accept only TLS. A client needs no certificate of its own. */
  tls?: Certificates;
}

export function startRedis(options: RedisOptions = {}): Promise<Server> {
  return launch(redisPlan(options));
}

export function redisPlan({ password, durable, tls }: RedisOptions, extra: string[] = []): Plan {
  const login = password ? `:${encodeURIComponent(password)}@` : "";
  return {
    name: "Redis",
    program: "redis",
    args: (port, workspace) => [
      ...listenArgs(port, workspace, tls),
      ...["--save", "", "--repl-diskless-sync-delay", "0"],
      ...(durable ? ["--appendonly", "yes", "--appendfsync", "always"] : []),
      ...(password ? ["--requirepass", password, "--masterauth", password] : []),
      ...extra,
    ],
    listening: /Ready to accept connections/,
    url: (port) => `${tls ? "rediss" : "redis"}://${login}${HOST}:${port}`,
  };
}

export function listenArgs(port: number, { scratch }: Workspace, tls?: Certificates): string[] {
  if (!tls) return ["--bind", HOST, "--port", String(port)];
  return [
    ...["--bind", HOST, "--port", "0", "--tls-port", String(port)],
    ...["--tls-ca-cert-file", scratch.write("ca.crt", [tls.ca])],
    ...["--tls-cert-file", scratch.write("server.crt", [tls.certificate])],
    ...["--tls-key-file", scratch.write("server.key", [tls.key])],
    ...["--tls-auth-clients", "no", "--tls-replication", "yes", "--tls-cluster", "yes"],
  ];
}
