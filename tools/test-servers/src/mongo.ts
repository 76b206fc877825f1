import { randomBytes } from "node:crypto";
import { withMongo } from "./clients.js";
import { HOST } from "./free-port.js";
import { launch } from "./launch.js";
import type { Server } from "./server.js";
import { waitFor } from "./wait-for.js";

export interface MongoOptions {
  /** A replica set of one node, which has transactions. */
  replicaSet?: boolean;
  /** For the user `root`. Without one, there is no access control. */
  password?: string;
}

/** The journal is always on: what survives a kill depends on the client's write concern. */
export function startMongo({ replicaSet, password }: MongoOptions = {}): Promise<Server> {
  // Without directConnection, a driver would learn the node's own address and bypass a proxy.
  const url = (port: number, login = "") =>
    `mongodb://${login}${HOST}:${port}/test?directConnection=true`;

  return launch({
    name: replicaSet ? "MongoDB replica set" : "MongoDB",
    program: "mongodb",
    args: (port, { scratch }) => [
      ...["--bind_ip", HOST, "--port", String(port), "--nounixsocket"],
      ...["--dbpath", scratch.folder, "--wiredTigerCacheSizeGB", "0.5"],
      ...["--setParameter", "enableTestCommands=1"],
      ...["--setParameter", "diagnosticDataCollectionEnabled=false"],
      ...(replicaSet ? ["--replSet", "test", "--oplogSize", "256"] : []),
      ...(password ? ["--auth"] : []),
      // With access control, even a lone member needs a key to know its peers by.
      ...(password && replicaSet
        ? ["--keyFile", scratch.write("key", [randomBytes(32).toString("hex")])]
        : []),
    ],
    listening: /Waiting for connections/,
    // Until the first user exists, a connection over loopback may do both of these.
    initialize: (port) =>
      withMongo(url(port), async (client) => {
        const admin = client.db("admin");
        if (replicaSet) {
          const members = [{ _id: 0, host: `${HOST}:${port}` }];
          await admin.command({ replSetInitiate: { _id: "test", members } });
          await writable(url(port));
        }
        if (password) {
          // Journaled, or a standalone server that is killed at once would forget its user.
          const writeConcern = { j: true };
          await admin.command({ createUser: "root", pwd: password, roles: ["root"], writeConcern });
        }
      }),
    ready: (port) => writable(url(port)),
    url: (port) =>
      password
        ? `${url(port, `root:${encodeURIComponent(password)}@`)}&authSource=admin`
        : url(port),
  });
}

function writable(url: string): Promise<void> {
  return withMongo(url, (client) =>
    waitFor("MongoDB to become primary", async () => {
      const hello = await client.db("admin").command({ hello: 1 });
      return hello.isWritablePrimary === true;
    }),
  );
}
