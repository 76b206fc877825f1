import { once } from "node:events";
import { request } from "node:http";
import { connect } from "node:net";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { contact, startApp } from "./start-app.js";

const write = { actor: "reception", expect: 0, data: contact({ name: "Front desk" }) };
let app;

beforeAll(async () => {
  app = await startApp();
});
afterAll(() => app?.stop());

/** `fetch` would not send a Host header of our choosing. */
async function statusOf(method, path, headers, body?) {
  const sent = request(app.url + path, {
    method,
    headers: { "Content-Type": "application/json", ...headers },
  });
  const [response] = await once(sent.end(body), "response");
  return response.resume().statusCode;
}

test("the server listens on loopback, and answers only to its own names", async () => {
  const { hostname, port } = new URL(app.url);
  expect(hostname).toBe("127.0.0.1");
  expect(await statusOf("GET", "/api/contacts", { Host: `localhost:${port}` })).toBe(200);
  expect(await statusOf("GET", "/api/contacts", { Host: `other.invalid:${port}` })).toBe(403);
});

test("a write from another site is refused", async () => {
  const from = (Origin) => statusOf("PUT", "/api/contacts/site", { Origin }, JSON.stringify(write));
  for (const origin of ["https://example.com", "http://127.0.0.1:1", "null"]) {
    expect(await from(origin)).toBe(403);
  }
  expect(await app.revisions("site")).toEqual([]);
  expect(await from(app.url)).toBe(200);
});

test.each([
  ["no data", { data: undefined }, "Name must be text"],
  ["a blank name", { data: contact({ name: " " }) }, "needs a name"],
  ["a number for text", { data: { ...write.data, phone: 100 } }, "Phone must be text"],
  ["too long a name", { data: contact({ name: "x".repeat(201) }) }, "200 characters"],
  ["an unknown field", { data: { ...write.data, admin: "yes" } }, "has only"],
  ["no expected revision", { expect: undefined }, "expect"],
  ["no actor", { actor: undefined }, "actor"],
  ["an actor that is not text", { actor: {} }, "actor"],
])("a write with %s is refused with the reason", async (_, change, reason) => {
  const { status, body } = await app.call("PUT", "/refused", { ...write, ...change });
  expect([status, body.message]).toEqual([400, expect.stringContaining(reason)]);
  expect(await app.revisions("refused")).toEqual([]);
});

test("each kind of mistake has its status", async () => {
  const path = `/api/contacts/${await app.seed({ name: "Mail room" })}`;
  expect(await statusOf("PUT", path, {}, JSON.stringify(write))).toBe(409);
  expect(await statusOf("PUT", path, {}, "{")).toBe(400);
  expect(await statusOf("GET", `${path}/diff/1/9`, {})).toBe(404);
  expect(await statusOf("GET", `${path}/diff/1/x`, {})).toBe(400);
  expect(await statusOf("GET", `${path}/at/soon`, {})).toBe(400);
  expect(await statusOf("GET", "/api/contacts/a%20b/revisions", {})).toBe(400);
  expect(await statusOf("GET", "/r/aaaaaaaaaaaa", {})).toBe(404);
});

test("a contact that was deleted and undeleted is listed once, as it is now", async () => {
  const id = await app.seed({ name: "Loading dock" });
  const listed = async () =>
    (await app.call("GET", "")).body.filter((each) => each.id === id).map(({ number }) => number);
  await app.call("DELETE", `/${id}`, { actor: "user:7", expect: 1 });
  await app.call("POST", `/${id}/restore/1`, { actor: "user:7", expect: 2 });
  expect(await listed()).toEqual([3]);
  await app.call("DELETE", `/${id}`, { actor: "user:7", expect: 3 });
  expect(await listed()).toEqual([4]);
});

const change = (name, old, value) => [
  { op: "test", path: `/${name}`, value: old },
  { op: "replace", path: `/${name}`, value },
];
const sendPatch = (id, patch) => app.call("PATCH", `/${id}`, { actor: "user:7", patch });

test("patches of different fields are both kept, also when they arrive together", async () => {
  const id = await app.seed({ name: "Front desk" });
  await Promise.all([
    sendPatch(id, change("phone", "", "100")),
    sendPatch(id, change("notes", "", "Open late")),
  ]);
  const [{ data }] = await app.revisions(id);
  expect(data).toEqual(contact({ name: "Front desk", phone: "100", notes: "Open late" }));
});

test("of two patches of one field, one is a conflict", async () => {
  const id = await app.seed({ name: "Front desk" });
  const answers = await Promise.all(
    ["100", "200"].map((phone) => sendPatch(id, change("phone", "", phone))),
  );
  expect(answers.map(({ status }) => status).sort()).toEqual([200, 409]);
  expect(await app.revisions(id)).toHaveLength(2);
});

test("a patch that is sent again succeeds and stores nothing", async () => {
  const id = await app.seed({ name: "Front desk" });
  await sendPatch(id, change("phone", "", "100"));
  const again = await sendPatch(id, change("phone", "", "100"));
  expect(again).toMatchObject({ status: 200, body: { changed: false, revision: { number: 2 } } });
});

test("a patch does not bring back a deleted contact", async () => {
  const id = await app.seed({ name: "Front desk" });
  await app.call("DELETE", `/${id}`, { actor: "user:7", expect: 1 });
  expect((await sendPatch(id, change("phone", "", "100"))).status).toBe(404);
  expect(await app.revisions(id)).toHaveLength(2);
});

test.each([
  ["no list", { patch: {} }, "list of operations"],
  ["null for an operation", { patch: [null] }, "can change only"],
  ["an unknown field", { patch: change("admin", "", "yes") }, "can change only"],
  ["a path into a field", { patch: change("name/0", "F", "f") }, "can change only"],
  ["the whole contact", { patch: [{ op: "replace", path: "", value: {} }] }, "can change only"],
  ["a removal", { patch: [{ op: "remove", path: "/phone", value: "" }] }, "`replace`"],
  ["no test", { patch: change("phone", "", "100").slice(1) }, "`test`"],
  ["a number for text", { patch: change("phone", "", 100) }, "needs text"],
  ["a blank name", { patch: change("name", "Front desk", " ") }, "needs a name"],
  ["too long a phone", { patch: change("phone", "", "1".repeat(51)) }, "50 characters"],
  ["no actor", { actor: undefined }, "actor"],
  ["an actor that is not text", { actor: {} }, "actor"],
])("a patch with %s is refused with the reason", async (_, mistake, reason) => {
  const id = await app.seed({ name: "Front desk" });
  const valid = { actor: "user:7", patch: change("phone", "", "100") };
  const { status, body } = await app.call("PATCH", `/${id}`, { ...valid, ...mistake });
  expect([status, body.message]).toEqual([400, expect.stringContaining(reason)]);
  expect(await app.revisions(id)).toHaveLength(1);
});

test("a restore records which revision it restored", async () => {
  const id = await app.seed({ name: "Front desk" }, { name: "Reception" });
  const { body } = await app.call("POST", `/${id}/restore/1`, { actor: "user:7", expect: 2 });
  expect(body.revision).toMatchObject({ event: "revert", meta: { restored: 1 } });
});

test("a port that is taken ends the start with advice", async () => {
  await expect(startApp({ PORT: new URL(app.url).port })).rejects.toThrow(/with 1: .*Set PORT/s);
});

test("Ctrl-C ends the server cleanly, though a client holds a connection open", async () => {
  const own = await startApp();
  const socket = connect(Number(new URL(own.url).port), "127.0.0.1");
  onTestFinished(() => void socket.destroy());
  await once(socket, "connect");
  await own.call("GET", ""); // By its answer, the server has accepted the earlier connection too.
  expect(await own.stop("SIGINT")).toBe(0);
});
