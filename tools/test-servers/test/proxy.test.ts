import { once } from "node:events";
import { connect, createServer } from "node:net";
import { freePort, startProxy } from "@revtrail/test-servers";
import { expect, onTestFinished, test, vi } from "vitest";

/** A proxy in front of a server that keeps and echoes each line. */
async function proxiedEcho() {
  const received = [];
  const echo = createServer((socket) => {
    let pending = "";
    socket.on("error", () => {});
    socket.on("data", (chunk) => {
      const lines = (pending + chunk).split("\n");
      pending = lines.pop();
      received.push(...lines);
      for (const line of lines) socket.write(line);
    });
  });
  await once(echo.listen(0, "127.0.0.1"), "listening");
  const url = `echo://127.0.0.1:${echo.address().port}`;
  const proxy = await startProxy(url);
  onTestFinished(async () => {
    await proxy.stop();
    echo.close();
  });
  return { proxy, received, url };
}

async function dial(url) {
  const socket = connect(Number(new URL(url).port), "127.0.0.1").setEncoding("utf8");
  const answers = [];
  socket.on("data", (answer) => answers.push(answer)).on("error", () => {});
  const closed = new Promise((resolve) => socket.on("close", resolve));
  onTestFinished(() => void socket.destroy());
  await once(socket, "connect");
  const ask = async (line) => {
    socket.write(`${line}\n`);
    return (await once(socket, "data"))[0];
  };
  return { socket, answers, closed, ask };
}

test("a proxy's URL differs from the server's in the port alone", async () => {
  const port = await freePort();
  const proxy = await startProxy(`mongodb://root:p%40ss@127.0.0.1:${port}/app?a=b`);
  onTestFinished(() => proxy.stop());
  expect(proxy.url).toMatch(/^mongodb:\/\/root:p%40ss@127\.0\.0\.1:\d+\/app\?a=b$/);
  expect(new URL(proxy.url).port).not.toBe(String(port));
});

test("a cut delivers the marked request, loses its answer, and happens once", async () => {
  const { proxy, received } = await proxiedEcho();
  const client = await dial(proxy.url);
  const cut = proxy.cutAfterNextWrite("marker");

  await client.ask("plain");
  client.socket.write("with marker\n");
  await Promise.all([cut, client.closed]);

  expect(received).toEqual(["plain", "with marker"]);
  expect(client.answers).toEqual(["plain"]);
  expect(await (await dial(proxy.url)).ask("marker again")).toBe("marker again");
});

test("a marker is found when it arrives in two pieces", async () => {
  const { proxy, received } = await proxiedEcho();
  const client = await dial(proxy.url);
  const cut = proxy.cutAfterNextWrite("marker");

  client.socket.write("plain\nmar");
  await once(client.socket, "data");
  client.socket.write("ker\n");
  await cut;

  expect(received).toEqual(["plain", "marker"]);
});

test("a hung proxy holds old and new connections until it resumes", async () => {
  const { proxy, received, url } = await proxiedEcho();
  const old = await dial(proxy.url);
  await old.ask("before");

  proxy.hang();
  const answers = [old.ask("old"), (await dial(proxy.url)).ask("new")];
  const direct = await dial(url);
  await direct.ask("direct");
  await direct.ask("direct");
  expect(received).toEqual(["before", "direct", "direct"]);

  proxy.resume();
  expect(await Promise.all(answers)).toEqual(["old", "new"]);
});

test("stopping a hung proxy closes its connections", async () => {
  const { proxy } = await proxiedEcho();
  const client = await dial(proxy.url);
  await client.ask("before");
  proxy.hang();
  await proxy.stop();
  await vi.waitFor(() => expect(client.socket.destroyed).toBe(true), 30_000);
});

test("a connection is closed when the server behind the proxy is down", async () => {
  const proxy = await startProxy(`redis://127.0.0.1:${await freePort()}`);
  onTestFinished(() => proxy.stop());
  const client = await dial(proxy.url);
  await client.closed;
  expect(client.answers).toEqual([]);
});
