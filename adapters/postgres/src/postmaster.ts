// The two requests that a server answers before any login. They take no place in a pool, and none
// of the server's `max_connections`. PgBouncer answers them too. `pg` has no public way to send them.
import { connect, type NetConnectOpts, type Socket } from "node:net";
import { isPgClient } from "./pg-client.js";

const CANCEL_REQUEST = 80877102;
const SSL_REQUEST = 80877103;

/** What a client of `pg` or `pg.native` knows about its session. */
interface Session {
  host?: string;
  port?: number;
  processID?: number | null;
  secretKey?: number | null;
  connection?: { stream?: object };
  native?: { cancel(done: () => void): void };
}

/** Returns `undefined` for a client that is not `pg`'s. */
export function addressOf(client: object | undefined): NetConnectOpts | undefined {
  if (!client || !isPgClient(client)) return undefined;
  const { host, port, connection } = client as Session;
  // The socket's own address comes first, because the host's name may have moved to another server.
  const { remoteAddress, remotePort } = (connection?.stream ?? {}) as Partial<Socket>;
  if (remoteAddress && remotePort) return { host: remoteAddress, port: remotePort };
  if (!host || !port) return undefined;
  return host.startsWith("/") ? { path: `${host}/.s.PGSQL.${port}` } : { host, port };
}

/** Whether a server answers at this address. It is asked if it offers TLS, which takes one byte. */
export async function isAnswering(address: NetConnectOpts, timeout: number): Promise<boolean> {
  return (await send(address, [SSL_REQUEST], timeout)) === "answered";
}

/** Asks the server to cancel the statement that `client` is running. It may have no effect. */
export async function requestCancel(client: object, timeout: number): Promise<void> {
  const address = addressOf(client);
  const { processID, secretKey, native } = client as Session;
  if (!address) return;
  if (typeof processID === "number" && typeof secretKey === "number") {
    await send(address, [CANCEL_REQUEST, processID, secretKey], timeout);
  } else if (native && (await isAnswering(address, timeout))) {
    native.cancel(() => {}); // it blocks the whole process until the server answers
  }
}

/** The server must be the one to close: PgBouncer drops a cancel request whose sender has left. */
function send(address: NetConnectOpts, words: number[], timeout: number) {
  const request = Buffer.alloc(4 * (words.length + 1));
  [request.length, ...words].forEach((word, index) => request.writeInt32BE(word, 4 * index));

  return new Promise<"answered" | "closed">((resolve) => {
    const socket = connect(address);
    socket.setTimeout(timeout, () => socket.destroy());
    socket.on("error", () => {}); // "close" follows
    socket.on("close", () => resolve("closed"));
    socket.on("data", () => {
      resolve("answered");
      socket.destroy();
    });
    socket.write(request);
  });
}
