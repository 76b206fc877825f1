import { randomInt } from "node:crypto";
import { createServer } from "node:net";

export const HOST = "127.0.0.1";

// Below the range that the system gives to outgoing connections, one of which could otherwise take
// a killed server's port. That also holds for a Redis Cluster's bus, at its port plus 10,000.
const FIRST = 12_000;
const LAST = 21_999;

const handedOut = new Set<number>();

/** A loopback port that nothing listens on. No port is given twice in one process. */
export async function freePort(): Promise<number> {
  for (let attempt = 0; attempt < 100; attempt++) {
    const port = randomInt(FIRST, LAST + 1);
    if (handedOut.has(port)) continue;
    handedOut.add(port);
    if (await canListen(port)) return port;
  }
  throw new Error(`Found no free port on ${HOST} between ${FIRST} and ${LAST}.`);
}

function canListen(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const listener = createServer();
    listener.once("error", () => resolve(false));
    listener.listen(port, HOST, () => listener.close(() => resolve(true)));
  });
}
