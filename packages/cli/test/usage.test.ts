import { readFileSync } from "node:fs";
import { gunzipSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { parseJson } from "../src/input/json.js";
import { parseRelativeTime, parseTime } from "../src/input/time.js";
import { runHere, sharedHistory } from "./in-process.js";

/** One order, with a revision on each of the first 20 days of March 2024. */
async function orders() {
  const shared = sharedHistory();
  for (let day = 1; day <= 20; day++) {
    const order = { id: 1, total: day, customer: { name: "Acme" }, "x.y": 1, "x,y": 1 };
    await shared.history.store(order, { type: "Order", at: new Date(Date.UTC(2024, 2, day)) });
  }
  return shared;
}
const failure = (code, text) => ({ code, out: "", err: expect.stringContaining(text) });

test.for([
  ["verify --type A --type B", "--type"],
  ["--url memory: types --url=other:", "--url"],
  ["find -n 1 --limit 2", "--limit"],
  ["undo --event create --event delete", "--event"],
])("%s is refused for its repeated flag", async ([command, flag]) => {
  expect(await runHere(command)).toEqual(failure(2, `${flag} is given twice`));
});

describe.each(["find", "undo --dry-run"])("%s", (command) => {
  test.for([
    ["--where", "total>=100", "no operators"],
    ["--where", "total>100", "no operators"],
    ["--where", "total==1", "no operators"],
    ["--where", "total = 1", "no spaces"],
    ["--changed-from", "/customer/name!=x", "no operators"],
    ["--changed-to", "customer.name=Acme", "/customer/name"],
    ["--meta", "items[0].sku=1", "/items/0/sku"],
    ["--where", "total=1,id=1", "Repeat --where"],
    ["--changed", "a,b", "--changed a --changed b"],
    ["--changed", "total=1", "--changed-to"],
  ])("gives the right spelling for %s %s", async ([flag, value, hint]) => {
    const { run } = await orders();
    expect(await run([...command.split(" "), flag, value])).toEqual(failure(2, hint));
  });
});

test.for([
  "--where x.y=1 --changed x,y --changed total",
  "--where x.y=2",
  "--where /a.b=1 --changed /a,b",
  '--where total="=1"',
  "--type Order --type Order",
])("find %s is taken as it is written", async (flags) => {
  expect(await (await orders()).run(`find ${flags}`)).toMatchObject({ code: 0 });
});

test.for([
  ["--since 2024-03-18", [20, 19, 18]],
  ["--until 2024-03-03", [2, 1]],
  ["--reverse --since 2024-03-02 --until 2024-03-12", [2, 3, 4, 5, 6, 7, 8, 9, 10, 11]],
  ["--reverse -n 2", [1, 2]],
  ["--since 7d", []],
])("log %s lists %j", async ([flags, numbers]) => {
  const { code, out } = await (await orders()).run(`log Order 1 --oneline ${flags}`);
  expect([code, (out.match(/(?<=#)\d+/g) ?? []).map(Number)]).toEqual([0, numbers]);
});

test("help prints the help of a command", async () => {
  expect(await runHere("help log")).toEqual(await runHere("log --help"));
});

test("erase --dry-run only counts", async () => {
  const { run, history } = await orders();
  expect((await run("erase Order 1 --dry-run")).out).toBe("Would erase 20 revisions.\n");
  expect(await history.of("Order", 1).list()).toHaveLength(20);
});

test("show and blame say that a record is deleted, and keep JSON clean", async () => {
  const { run, history } = await orders();
  await history.of("Order", 1).markDeleted({ actor: "ann", at: new Date("2024-04-01") });
  const note = 'Order "1" was deleted by ann at 2024-04-01T00:00:00.000Z, in revision 21.\n';
  for (const command of ["show Order 1", "show Order 1 3", "blame Order 1"])
    expect((await run(command)).out).toContain(note);
  const { out, err } = await run("show Order 1 --data");
  expect([JSON.parse(out).total, err]).toEqual([20, note]);
});

test("memory: warns that it keeps nothing", async () => {
  expect(await runHere("types --url memory:")).toEqual(failure(3, "sqlite:history.db"));
});

describe("files", () => {
  async function exported() {
    const shared = await orders();
    const backup = shared.path("backup.jsonl.gz");
    await shared.run(`export -o ${backup}`);
    return { ...shared, backup, text: gunzipSync(readFileSync(backup)).toString() };
  }

  test("gzip is written by its name, and read by its content", async () => {
    const { run, path, file, backup } = await exported();
    expect((await run(`import ${backup}`)).out).toContain("20 already there");
    await run(`checkpoint -o ${path("ends.gz")}`);
    expect(gunzipSync(readFileSync(path("ends.gz"))).toString()).toContain("Order");
    expect((await run(`verify --checkpoint ${path("ends.gz")}`)).out).toContain("no problems");
    const zipped = gzipSync('{"id":1}');
    expect((await run(`store --type A ${file("a", zipped)}`)).out).toBe("Stored 1 revision.\n");
    const cut = file("cut", zipped.subarray(0, -4));
    expect(await run(`store --type B ${cut}`)).toEqual(failure(4, "damaged or cut off"));
    expect(await run(`export --type C -o ${path("none.gz")}`)).toEqual(failure(3, "type C"));
  });

  test.for([
    "log Order 1",
    "show Order 1",
    "diff Order 1",
    "find",
    "blame Order 1",
    "types",
    "verify",
    "export",
  ])("%s prints the same from --file as from the storage", async (command) => {
    const { run, backup } = await exported();
    expect(await runHere(`${command} --file ${backup}`)).toEqual({
      ...(await run(command)),
      code: 0,
    });
  });

  test.for([
    "store a",
    "import a",
    "prune --keep 1",
    "erase A 1 -y",
    "undo",
    "delete A 1",
    "copy a: b:",
    "capture",
    "types --url memory:",
  ])("%s refuses --file", async (command) =>
    expect(await runHere(`${command} --file a`)).toEqual(failure(2, "--file")),
  );

  test("--file names a damaged line", async () => {
    const { file, text } = await exported();
    const damaged = file("damaged.jsonl", text.replace(/(\n.*)Acme/, "$1Other"));
    expect(await runHere(`types --file ${damaged}`)).toEqual(failure(4, "damaged.jsonl, line 2: "));
  });

  test("a type without revisions gets the list of types, and a wrong id does not", async () => {
    const { backup } = await exported();
    expect(await runHere(`log order 1 --file ${backup}`)).toEqual(failure(3, "exist: Order."));
    expect((await runHere(`log Order 2 --file ${backup}`)).err).not.toContain("exist");
  });
});

test("a double is read at any precision, but not with digits that it does not have", () => {
  const printed = "[0.10000000000000001, 1.000000000000000056e-01, 2.9802322387695312e-08]";
  expect(parseJson(printed)).toEqual([0.1, 0.1, 2 ** -25]);
  for (const text of ["0.100000000000000001", "9007199254740993.0", "0.30000000000000001"])
    expect(() => parseJson(text)).toThrow("would become");
});

test("a time may be written as psql prints it, or counted back from now", () => {
  expect(parseTime("2024-03-01 09:30:00.123456+01")).toEqual(new Date("2024-03-01T08:30:00.123Z"));
  const now = Date.parse("2024-03-08");
  for (const text of ["7d", "1w", "168h", "7 days ago"])
    expect(parseRelativeTime(text, now)).toEqual(new Date("2024-03-01"));
  for (const text of ["7", "1 month", "999999w"]) expect(parseRelativeTime(text)).toBeUndefined();
});
