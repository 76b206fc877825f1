import { randomBytes } from "node:crypto";
import type { Certificates } from "./certificates.js";
import { withMongo } from "./clients.js";
import { HOST } from "./free-port.js";
import { launch, type Plan } from "./launch.js";
import type { Scratch } from "./process/scratch.js";
import type { Server } from "./server.js";
import { waitFor } from "./wait-for.js";

export interface MongoOptions {
  /** A replica set of one node, which has transactions. */
  replicaSet?: boolean;
  /** The password of the user `root`. Without one, there is no access control. */
  password?: string;
  /** Accepts only TLS connections. The server's `url` trusts this authority. */
  tls?: Certificates;
  /** Seconds between checkpoints, after which a full oplog is cut. 60 by default. */
  syncDelay?: number;
  /** A major version to fetch. By default, the system's own or else 6.0. */
  version?: 5 | 8;
}

export const REPLICA_SET_NAME = "test";

/** How to start `mongod`. `extraArgs` are added to its command line. */
export function mongodPlan(extraArgs: Plan["args"]): Plan {
  return {
    name: "MongoDB",
    program: "mongodb",
    args: (port, workspace) => [
      ...["--bind_ip", HOST, "--port", String(port), "--nounixsocket"],
      ...["--dbpath", workspace.scratch.folder, "--wiredTigerCacheSizeGB", "0.5"],
      ...["--setParameter", "enableTestCommands=1"],
      ...["--setParameter", "diagnosticDataCollectionEnabled=false"],
      ...extraArgs(port, workspace),
    ],
    listening: /Waiting for connections/,
    url: (port) => directUrl(port),
  };
}

/** Without directConnection, a driver would learn the node's own address and bypass a proxy. */
function directUrl(port: number, login = ""): string {
  return `mongodb://${login}${HOST}:${port}/test?directConnection=true`;
}

/** The journal is always on: what survives a kill depends on the client's write concern. */
export function startMongo(options: MongoOptions = {}): Promise<Server> {
  const { replicaSet, password, tls, syncDelay, version } = options;
  const tlsQuery = tls ? `&tls=true&tlsCAFile=${encodeURIComponent(tls.caFile)}` : "";
  const url = (port: number, login = "") => directUrl(port, login) + tlsQuery;

  return launch({
    ...mongodPlan((_, { scratch }) => [
      ...(replicaSet ? ["--replSet", REPLICA_SET_NAME, "--oplogSize", "256"] : []),
      ...(syncDelay ? ["--syncdelay", String(syncDelay)] : []),
      ...(password ? ["--auth"] : []),
      // With access control, a replica set needs a key file, even if it has only one member.
      ...(password && replicaSet
        ? ["--keyFile", scratch.write("key", [randomBytes(32).toString("hex")])]
        : []),
      ...(tls ? tlsArgs(tls, scratch) : []),
    ]),
    name: replicaSet ? "MongoDB replica set" : "MongoDB",
    program: version ? `mongodb${version}` : "mongodb",
    // Until the first user exists, a connection over loopback may start the set and add a user.
    initialize: (port) =>
      withMongo(url(port), async (client) => {
        const admin = client.db("admin");
        if (replicaSet) {
          const members = [{ _id: 0, host: `${HOST}:${port}` }];
          await admin.command({ replSetInitiate: { _id: REPLICA_SET_NAME, members } });
          await waitUntilWritable(url(port));
        }
        if (password) {
          // Wait for the journal. Otherwise a standalone server that is killed next loses the user.
          const writeConcern = { j: true };
          await admin.command({ createUser: "root", pwd: password, roles: ["root"], writeConcern });
        }
      }),
    ready: (port) => waitUntilWritable(url(port)),
    url: (port) =>
      password
        ? `${url(port, `root:${encodeURIComponent(password)}@`)}&authSource=admin`
        : url(port),
  });
}

function tlsArgs({ certificate, key, caFile }: Certificates, scratch: Scratch): string[] {
  return [
    ...["--tlsMode", "requireTLS", "--tlsAllowConnectionsWithoutCertificates"],
    ...["--tlsCertificateKeyFile", scratch.write("server.pem", [certificate, key])],
    ...["--tlsCAFile", caFile],
  ];
}

function waitUntilWritable(url: string): Promise<void> {
  return withMongo(url, (client) =>
    waitFor("MongoDB to become primary", async () => {
      const hello = await client.db("admin").command({ hello: 1 });
      return hello.isWritablePrimary === true;
    }),
  );
}
