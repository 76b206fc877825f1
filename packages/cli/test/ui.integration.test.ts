import { parse } from "csv-parse/sync";
import { once } from "node:events";
import { get } from "node:http";
import { text } from "node:stream/consumers";
import { createHistory, exportHistory } from "revtrail";
import { afterAll, beforeAll, expect, test } from "vitest";
import { BIN, file, onTerminal, revtrail, start, useFolder } from "./support.js";

useFolder();

const TITLE = "Hello,\n\u001b[31mworld";
let ui, address;

async function startUi() {
  const running = start(BIN, ["ui", "--file", "export.jsonl"]);
  await once(running.child.stdout, "data");
  return { ...running, address: new URL(running.output.out.trim()) };
}

async function request(path, host = address.host) {
  const options = { hostname: address.hostname, port: address.port, path, headers: { host } };
  const [response] = await once(get(options), "response");
  return { status: response.statusCode, body: await text(response) };
}

beforeAll(async () => {
  const history = createHistory({ storage: "memory:" });
  const options = { type: "Post", id: 1, at: new Date("2024-03-01") };
  await history.store({ title: "=1+1" }, { ...options, actor: "user:7" });
  await history.store({ title: TITLE }, { ...options, actor: "user:8" });
  let lines = "";
  for await (const line of exportHistory(history)) lines += `${line}\n`;
  file("export.jsonl", lines);
  ui = await startUi();
  address = ui.address;
});
afterAll(() => ui.child.kill());

test("ui serves an export on loopback, under either of its names", async () => {
  expect(address.hostname).toBe("127.0.0.1");
  for (const host of [address.host, `localhost:${address.port}`]) {
    const { status, body } = await request(`${address.pathname}/records/Post/1`, host);
    expect(status).toBe(200);
    expect(body).toContain("user:8");
  }
});

test("without the whole token, or under another host name, ui gives neither data nor the token", async () => {
  const token = address.pathname;
  const almost = token.slice(0, -1);
  const refused = [
    ...["/", "/records/Post/1", "/activity.csv", almost, `${almost}~`, `/x${token}`].map((path) =>
      request(path),
    ),
    ...["example.invalid", "localhost.example.invalid", "example.invalid@localhost"].map((host) =>
      request(token, host),
    ),
  ];
  for (const { status, body } of await Promise.all(refused)) {
    expect(status).toBe(403);
    expect(body).not.toContain("user:8");
    expect(body).not.toContain(token);
  }
});

test("each run of ui has a new token, and ends at Ctrl+C", async () => {
  const second = await startUi();
  second.child.kill("SIGINT");
  expect(second.address.pathname).not.toBe(address.pathname);
  expect((await second.done).code).toBe(0);
});

test("ui fails at once if its port is taken, or its storage is not there", async () => {
  const [taken, missing] = await Promise.all([
    revtrail(`ui --file export.jsonl --port ${address.port}`),
    revtrail("ui --url sqlite:mistyped.db"),
  ]);
  expect(taken).toMatchObject({ code: 2, out: "" });
  expect(taken.err).toContain(`Cannot listen on port ${address.port}`);
  expect(missing.out).toBe("");
  expect(missing.err).toContain("mistyped.db");
  expect(missing.code).not.toBe(0);
});

test("find --csv prints a row for each changed field, with the text as it is and no formula", async () => {
  const { out, err, code } = await revtrail("find --file export.jsonl --csv --reverse");
  expect({ err, code }).toEqual({ err: "", code: 0 });
  expect(parse(out, { bom: true, columns: true })).toMatchObject([
    { revision: "1", actor: "user:7", field: "title", old: "", new: "'=1+1" },
    { revision: "2", actor: "user:8", field: "title", old: "'=1+1", new: TITLE },
  ]);
});

test("find --csv escapes control codes on a terminal", async () => {
  const { out } = await onTerminal("find --file export.jsonl --csv");
  expect(out).toContain("Hello,\\u000a\\u001b[31mworld");
  expect(out).not.toContain("\u001b[31m");
});

test("find --csv with no match prints only the header, and questions a misspelt type", async () => {
  const [none, misspelt] = await Promise.all([
    revtrail("find --file export.jsonl --csv --actor nobody"),
    revtrail("find --file export.jsonl --csv --type Psot"),
  ]);
  expect(none).toMatchObject({ code: 0, err: "No revision matches.\n" });
  expect(parse(none.out)).toHaveLength(1);
  expect(misspelt.code).toBe(3);
});
