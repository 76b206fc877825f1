import { randomBytes } from "node:crypto";
import { withMongo } from "./clients.js";
import { HOST } from "./free-port.js";
import { launch } from "./launch.js";
import type { Server } from "./server.js";
import { waitFor } from "./wait-for.js";

export interface MongoOptions {
  /** A replica set of one node, which has transactions. */
  replicaSet?: boolean;
  /** The password of the user `root`. Without one, there is no access control. */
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
      // With access control, a replica set needs a key file, even if it has only one member.
      ...(password && replicaSet
        ? ["--keyFile", scratch.write("key", [randomBytes(32).toString("hex")])]
        : []),
    ],
    listening: /Waiting for connections/,
    // Until the first user exists, a connection over loopback may start the set and add a user.
    initialize: (port) =>
      withMongo(url(port), async (client) => {
        const admin = client.db("admin");
        if (replicaSet) {
          const members = [{ _id: 0, host: `${HOST}:${port}` }];
          await admin.command({ replSetInitiate: { _id: "test", members } });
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

function waitUntilWritable(url: string): Promise<void> {
  return withMongo(url, (client) =>
    waitFor("MongoDB to become primary", async () => {
      const hello = await client.db("admin").command({ hello: 1 });
      return hello.isWritablePrimary === true;
    }),
  );
}
