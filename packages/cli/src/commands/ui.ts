import type { History } from "@revtrail/entry";
import type { Command } from "commander";
import { randomBytes, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { describeSystemError } from "../explain.js";
import { Failure } from "../failure.js";
import { port } from "../flags/parsers.js";
import { action, examples, type GlobalFlags } from "../flags/shared.js";
import { probe, withExisting } from "../history/open.js";
import { print, printMessage } from "../output/streams.js";
import { untilStopped } from "../signals.js";

interface Flags extends GlobalFlags {
  port?: number;
}

const LOOPBACK = "127.0.0.1";
/** Any other name in a Host header is a web site that has pointed its own name at this machine. */
const LOCAL_HOST = /^(127\.0\.0\.1|localhost)(:\d+)?$/i;

export function addUi(program: Command): void {
  program
    .command("ui")
    .summary("read the history in a browser")
    .description(
      "Serve the viewer to this machine only, and print its address. The address holds a random " +
        "token: whoever has it can read all of the history until the command ends.",
    )
    .option("--port <port>", "the port to listen on (default: any free one)", port)
    .addHelpText("after", examples("revtrail ui", "revtrail ui --file backup.jsonl --port 8080"))
    .action(action(ui));
}

function ui(flags: Flags): Promise<void> {
  return withExisting(flags, async ({ history, storageName }) => {
    // A wrong URL or namespace ends the command now, and does not wait for the first page.
    await probe(history);

    const base = `/${randomBytes(24).toString("base64url")}`;
    const server = await serve(history, base, flags.port);
    try {
      const stopped = untilStopped();
      printMessage(`Showing ${storageName}. Open this address, and stop with Ctrl+C:`);
      await print(`http://${LOOPBACK}:${(server.address() as AddressInfo).port}${base}`);
      await stopped;
    } finally {
      server.close().closeAllConnections();
    }
  });
}

async function serve(history: History, base: string, port = 0): Promise<Server> {
  // Imported only here, so that the other commands start without it.
  const { createViewer, nodeHandler } = await import("@revtrail/viewer");
  const authorize = ({ headers, url }: Request) =>
    LOCAL_HOST.test(headers.get("host") ?? "") && startsWithSecret(new URL(url).pathname, base);
  const server = createServer(nodeHandler(createViewer(history, { base, authorize })));
  await once(server.listen(port, LOOPBACK), "listening").catch((error: NodeJS.ErrnoException) => {
    const message = `Cannot listen on port ${port}: ${describeSystemError(error)}.`;
    throw new Failure("usage", message, "Choose another --port, or leave the flag out.");
  });
  return server;
}

/** Its duration does not tell how much of the secret was right. */
function startsWithSecret(path: string, secret: string): boolean {
  const expected = Buffer.from(secret);
  const given = Buffer.from(path).subarray(0, expected.length);
  return given.length === expected.length && timingSafeEqual(given, expected);
}
