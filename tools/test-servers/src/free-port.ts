import { randomInt } from "node:crypto";
import { createServer } from "node:net";

export const HOST = "127.0.0.1";

// These ports are below the range that the system uses for outgoing connections. Otherwise such a
// connection could take the port of a killed server before it restarts. The bus port of a Redis
// Cluster node, which is its port plus 10,000, is also below that range.
const FIRST_PORT = 12_000;
const LAST_PORT = 21_999;

const triedPorts = new Set<number>();

/** Returns a loopback port that nothing listens on, and never the same one twice in a process. */
export async function freePort(): Promise<number> {
  for (let attempt = 0; attempt < 100; attempt++) {
    const port = randomInt(FIRST_PORT, LAST_PORT + 1);
    if (triedPorts.has(port)) continue;
    triedPorts.add(port);
    if (await canListen(port)) return port;
  }
  throw new Error(`Found no free port on ${HOST} between ${FIRST_PORT} and ${LAST_PORT}.`);
}

function canListen(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const listener = createServer();
    listener.once("error", () => resolve(false));
    listener.listen(port, HOST, () => listener.close(() => resolve(true)));
  });
}
