import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Socket } from "node:net";
import { HOST } from "./free-port.js";

export interface Proxy {
  /** The server's URL, with the proxy's address in it. */
  readonly url: string;
  /**
   * Loses one answer. The next request that contains `marker` reaches the server; what the server
   * sends next on that connection is dropped, and the connection with it. Resolves at that moment.
   */
  cutAfterNextWrite(marker: string): Promise<void>;
  /** Keeps accepting connections, but holds back all that is sent on them, old or new. */
  hang(): void;
  /** Delivers what was held back, and carries on. */
  resume(): void;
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
  const url = new URL(serverUrl);
  const host = url.hostname.replace(/^\[(.*)\]$/, "$1");
  const port = Number(url.port) || DEFAULT_PORTS[url.protocol];
  if (!host || !port) throw new Error("A proxy needs a URL with a host and a port.");

  const sockets = new Set<Socket>();
  const cuts: Cut[] = [];
  let held: (() => void)[] | undefined;
  const pass = (step: () => void) => void (held ? held.push(step) : step());

  function relay(from: Socket, to: Socket, onData: (chunk: Buffer) => void) {
    sockets.add(from);
    from.on("data", (chunk) => pass(() => onData(chunk)));
    from.on("end", () => pass(() => to.end()));
    from.on("error", () => {}); // "close" follows.
    from.on("close", () => {
      sockets.delete(from);
      pass(() => to.destroySoon());
    });
  }

  function link(client: Socket, server: Socket) {
    let cut: Cut | undefined;
    let tail = Buffer.alloc(0); // A marker may straddle two chunks.

    relay(client, server, (chunk) => {
      if (!cut && cuts.length > 0) {
        const seen = Buffer.concat([tail, chunk]);
        const index = cuts.findIndex(({ marker }) => seen.includes(marker));
        if (index >= 0) [cut] = cuts.splice(index, 1);
        tail = seen.subarray(-Math.max(0, ...cuts.map(({ marker }) => marker.length)));
      }
      server.write(chunk);
    });
    relay(server, client, (chunk) => {
      if (!cut) return void client.write(chunk);
      client.destroy();
      cut.done();
    });
  }

  // Half-open, because a hung server does not answer a goodbye either.
  const options = { allowHalfOpen: true, noDelay: true };
  const listener = createServer(options, (client) =>
    link(client, connect({ ...options, host, port })),
  );
  await once(listener.listen(0, HOST), "listening");
  url.host = `${HOST}:${(listener.address() as AddressInfo).port}`;

  return {
    url: url.href,
    cutAfterNextWrite: (marker) =>
      new Promise((done) => cuts.push({ marker: Buffer.from(marker), done })),
    hang: () => void (held ??= []),
    resume() {
      const steps = held ?? [];
      held = undefined;
      for (const step of steps) step();
    },
    async stop() {
      const closed = new Promise((resolve) => listener.close(resolve));
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}
