import { describe, expect, test } from "vitest";
import { watchWarnings } from "../../../tests/support/warnings.js";
import { setUp } from "./support.js";

const MARK = "hunter2";

class User {
  name = "Ada";
  password = MARK;
}
class Admin extends User {}

function open(types, options) {
  const made = setUp({ types, secret: "s", ...options });
  const storedText = async () => JSON.stringify(await made.rows());
  return { ...made, storedText };
}

describe.each(["omit", "redact"])("%s", (action) => {
  async function expectHidden(rules, record, options) {
    const warnings = watchWarnings();
    const types = Object.fromEntries(
      Object.entries(rules).map(([type, field]) => [type, { [action]: [field] }]),
    );
    const { save, storedText } = open(types, options);
    await save(record);
    expect(await storedText()).not.toContain(MARK);
    expect(await storedText()).toContain("Ada");
    expect(warnings).toEqual([]);
  }

  const viaToJson = (author) => ({ author, toJSON: () => ({ author: { ...author } }) });
  test.each([
    ["a field", { author: new User() }],
    ["a subclass", { author: new Admin() }],
    ["a list, a Set and a Map", { a: [new Set([new Map([[new User(), new User()]])])] }],
    ["a parent's toJSON, which flattens it", viaToJson(new User())],
    ["a record of another type", new Admin()],
  ])("an instance obeys its class's rules in %s", (_, record) =>
    expectHidden({ User: "password" }, record),
  );

  test("an instance obeys them in a patch and in meta", async () => {
    const { save, trail, storedText } = open({ User: { [action]: ["password"] } });
    await save({}, { meta: { by: new User() } });
    await trail.patch([{ op: "add", path: "/author", value: new User() }]);
    expect((await storedText()).match(/Ada|hunter2/g)).toEqual(["Ada", "Ada"]);
  });

  const name = "Ada";
  test.each([
    ["auth.password", { auth: { name, password: MARK }, "auth.password": MARK }],
    ["sessions.token", { sessions: [[{ name, token: MARK }]] }],
    ["a.*.key", { a: new Map([["k", { name, key: MARK }]]) }],
    ["/author/password", { "author.name": name, "author.password": MARK }],
    ["/**/token", { name, token: MARK, a: [{ b: new Map([["token", MARK]]) }] }],
    ["/a/**/key", { a: { name, key: MARK, b: { c: { key: MARK } } } }],
    ["/auth/**", { name, auth: MARK }],
    ["**.token", { name, a: { "b.token": MARK } }],
  ])("the rule %s covers %o", (field, record) => expectHidden({ Post: field }, record));

  test.each([
    ["a type with no rules", {}, { name, password: MARK }],
    ["a type with rules of its own", { Post: "pin" }, { name, password: MARK, pin: MARK }],
    ["a nested instance", {}, { author: new User() }],
  ])("a rule for all types covers %s", (_, own, record) =>
    expectHidden({ "*": "password", ...own }, record),
  );

  class Account {
    _password = MARK;
    get password() {
      return this._password;
    }
  }
  const literal = {
    _password: MARK,
    get password() {
      return this._password;
    },
  };
  const renamed = { password: MARK, toJSON: () => ({ pass: MARK }) };
  const url = new URL(`https://ada:${MARK}@example.com`);
  const codecs = [{ name: "URL", test: (v) => v instanceof URL, encode: String, decode: String }];
  test.each([
    ["a class's getter", "password", new Account()],
    ["an object's own getter", "password", literal],
    ["a codec's text", "/link/secret", { link: url }],
    ["a codec's text, at any depth", "/**/password", { link: url }],
    ["a toJSON that renames it", "password", renamed],
  ])("a rule that cannot hide a value in %s is named in one warning", async (_, field, record) => {
    const warnings = watchWarnings();
    const { save } = open({ Post: { [action]: [field] } }, { codecs });
    await save(record);
    await save(record);
    const message = expect.stringContaining(`"${field}" in types.Post.${action}`);
    expect(warnings).toEqual([{ code: "REVTRAIL_SECRET_NOT_HIDDEN", message }]);
    expect(warnings[0].message).not.toContain(MARK);
  });

  test("a parent's toJSON that moves an instance's secret gives a warning", async () => {
    const warnings = watchWarnings();
    const author = new User();
    const { save } = open({ User: { [action]: ["password"] } });
    await save({ author, toJSON: () => ({ writer: { ...author } }) });
    expect(warnings).toMatchObject([{ message: expect.stringContaining("types.User") }]);
  });

  test("an id in place of a related record gives no warning", () =>
    expectHidden(
      { Post: "/author/password" },
      { name, author: { toHexString: () => "0a", toJSON: () => "0a" } },
    ));
});

test.each([
  ["a patch", ({ trail }) => trail.patch([{ op: "add", path: "/author/password", value: MARK }])],
  ["a plain object", ({ save }) => save({ author: { ...new User() } })],
])("%s that sets a field which only its class had redacted gives a warning", async (_, write) => {
  const warnings = watchWarnings();
  const made = open({ User: { redact: ["password"] } });
  for (const author of [new User(), null, new User()]) await made.save({ author });
  expect(warnings).toEqual([]);
  await write(made);
  const message = expect.stringContaining("/author/password");
  expect(warnings).toEqual([{ code: "REVTRAIL_SECRET_NOT_HIDDEN", message }]);
});

test("a dotted rule hides no more than it names", async () => {
  const record = { file: 1, "file.txt": 2, auth: { name: 3 }, password: 4 };
  const { save } = open({ Post: { omit: ["file", "auth.password"] } });
  const { file, ...rest } = record;
  expect((await save(record)).revision.data).toEqual(rest);
});

test("`ignore` for all types is added to a type's own, and takes **", async () => {
  const { save } = open({ "*": { ignore: ["/**/seen"] }, Post: { ignore: ["views"] } });
  await save({ seen: 1, views: 1, a: [{ seen: 1 }] });
  expect((await save({ seen: 2, views: 2, a: [{ seen: 2 }] })).changed).toBe(false);
});

describe("a redacted field that toJSON", () => {
  test.each([
    ["leaves out", "password", (value) => ({ password: value, other: value }), () => ({})],
    ["masks", "password", (value) => ({ password: value }), () => ({ password: "***" })],
    ["masks as text", "pin", (value) => ({ pin: Buffer.from(value) }), () => ({ pin: "***" })],
    ["leaves out with its parent", "/auth/key", (value) => ({ auth: { key: value } }), () => ({})],
  ])(
    "%s still shows its changes, and no other hidden field does",
    async (_, rule, make, toJSON) => {
      const { save, storedText } = open({ Post: { redact: [rule] } });
      await save({ ...make("first"), toJSON });
      const { revision } = await save({ ...make(MARK), toJSON });
      expect([revision.number, revision.fields]).toEqual([2, Object.keys(make("")).slice(0, 1)]);
      expect(await storedText()).not.toContain(MARK);
    },
  );
});
