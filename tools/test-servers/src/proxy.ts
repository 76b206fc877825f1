import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Socket } from "node:net";
import { HOST } from "./free-port.js";

export interface Proxy {
  /** The server's URL, with the proxy's address in it. */
  readonly url: string;
  /**
   * Loses one reply. The next request that contains `marker` reaches the server. When the server
   * replies, the proxy drops the reply, closes that connection, and resolves this promise.
   */
  cutAfterNextWrite(marker: string): Promise<void>;
  /** Keeps accepting connections, but holds back the traffic on all connections. */
  hang(): void;
  /** Delivers what was held back, and forwards traffic again. */
  resume(): void;
  /** Sends new connections to another server. Open connections stay where they are. */
  pointAt(serverUrl: string): void;
  stop(): Promise<void>;
}

interface Cut {
  marker: Buffer;
  done(): void;
}

const DEFAULT_PORTS: Record<string, number> = {
  "postgres:": 5432,
  "postgresql:": 5432,
  "redis:": 6379,
  "mongodb:": 27017,
};

/** A TCP proxy on loopback that fails on demand. It cannot find a marker in encrypted traffic. */
export async function startProxy(serverUrl: string): Promise<Proxy> {
  let target = addressOf(serverUrl);
  const sockets = new Set<Socket>();
  const pendingCuts: Cut[] = [];
  /** The steps that wait for `resume`. Undefined unless the proxy is hanging. */
  let held: (() => void)[] | undefined;

  function runOrHold(step: () => void) {
    if (held) held.push(step);
    else step();
  }

  function relay(from: Socket, to: Socket, onData: (chunk: Buffer) => void) {
    sockets.add(from);
    from.on("data", (chunk) => runOrHold(() => onData(chunk)));
    from.on("end", () => runOrHold(() => to.end()));
    from.on("error", () => {}); // "close" follows.
    from.on("close", () => {
      sockets.delete(from);
      runOrHold(() => to.destroySoon());
    });
  }

  function link(client: Socket, server: Socket) {
    let cut: Cut | undefined;
    let tail = Buffer.alloc(0); // A marker may be split over two chunks.

    relay(client, server, (chunk) => {
      if (!cut && pendingCuts.length > 0) {
        const seen = Buffer.concat([tail, chunk]);
        const index = pendingCuts.findIndex(({ marker }) => seen.includes(marker));
        if (index >= 0) [cut] = pendingCuts.splice(index, 1);
        const longestMarker = Math.max(0, ...pendingCuts.map(({ marker }) => marker.length));
        tail = seen.subarray(-longestMarker);
      }
      server.write(chunk);
    });
    relay(server, client, (chunk) => {
      if (cut) {
        client.destroy();
        cut.done();
      } else {
        client.write(chunk);
      }
    });
  }

  // Allow half-open sockets, because a hung server does not close its side when a client does.
  const options = { allowHalfOpen: true, noDelay: true };
  const listener = createServer(options, (client) =>
    link(client, connect({ ...options, ...target })),
  );
  await once(listener.listen(0, HOST), "listening");
  const url = new URL(serverUrl);
  url.host = `${HOST}:${(listener.address() as AddressInfo).port}`;

  return {
    url: url.href,
    cutAfterNextWrite: (marker) =>
      new Promise((done) => pendingCuts.push({ marker: Buffer.from(marker), done })),
    hang() {
      held ??= [];
    },
    resume() {
      const steps = held ?? [];
      held = undefined;
      for (const step of steps) step();
    },
    pointAt(otherUrl) {
      target = addressOf(otherUrl);
    },
    async stop() {
      const closed = new Promise((resolve) => listener.close(resolve));
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}

function addressOf(serverUrl: string) {
  const url = new URL(serverUrl);
  const host = url.hostname.replace(/^\[(.*)\]$/, "$1");
  const port = Number(url.port) || DEFAULT_PORTS[url.protocol];
  if (!host || !port) throw new Error("A proxy needs a URL with a host and a port.");
  return { host, port };
}
