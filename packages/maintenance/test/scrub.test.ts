import { createHistory, prune, scrub, verify } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { expect, test } from "vitest";
import { soundStorage } from "../../../conformance-tests/test/sound-storage.js";
import { watchWarnings } from "../../../tests/support/warnings.js";
import { linesOf, range, writePost } from "./helpers.js";

const type = "User";
const open = (options) => createHistory({ storage: "memory:", ...options });
const trailOf = (history, id = 1) => history.of(type, id).list({ order: "oldest" });

test("a trail keeps its numbers, times, actors and events, and says who scrubbed it", async () => {
  const history = open();
  await history.store({ id: 1, name: "a" }, { type, actor: "ann" });
  await history.store(
    { id: 1, name: "a", token: "s3cret" },
    { type, actor: "bob", meta: { n: 1 } },
  );
  await history.store({ id: 1, name: "b", token: "other" }, { type });
  await history.of(type, 1).markDeleted();
  await history.store({ id: 2, name: "c" }, { type });
  await history.store({ id: 1, token: "stays" }, { type: "Other" });
  const [before, untouched] = [await trailOf(history), await trailOf(history, 2)];

  const options = { type, fields: ["token"], actor: "officer", meta: { ticket: 7 } };
  expect(await scrub(history, { ...options, dryRun: true })).toEqual({ records: 1, revisions: 3 });
  expect(await trailOf(history)).toEqual(before);
  expect(await scrub(history, options)).toEqual({ records: 1, revisions: 3 });

  const after = await trailOf(history);
  expect(after.pop()).toMatchObject({
    number: 5,
    event: "delete",
    actor: "officer",
    fields: [],
    meta: { scrubbed: ["token"], ticket: 7 },
  });
  expect(after).toMatchObject(
    before.map(({ number, at, actor, event, meta }) => ({ number, at, actor, event, meta })),
  );
  expect(after.map(({ data, fields }) => [data, fields])).toEqual([
    [{ id: 1, name: "a" }, ["id", "name"]],
    [{ id: 1, name: "a" }, []],
    [{ id: 1, name: "b" }, ["name"]],
    [{ id: 1, name: "b" }, []],
  ]);
  expect(after.filter(({ cid }, n) => cid === before[n].cid)).toEqual([]);
  expect(await trailOf(history, 2)).toEqual(untouched);
  expect((await history.of("Other", 1).current()).data.token).toBe("stays");
  expect(await scrub(history, options)).toEqual({ records: 0, revisions: 0 });
});

test("fields are named as for omit, and all other values stay as they are", async () => {
  const history = open({ secret: "s", types: { User: { redact: ["pin", "code"] } } });
  const kept = {
    id: 1,
    on: new Date(0),
    all: new Set([1n]),
    bytes: Buffer.from("a"),
    "$rt:x": "\0",
  };
  const secrets = {
    pin: 1,
    code: 2,
    auth: { key: "k", by: "b" },
    cards: [{ number: 1, brand: "v" }],
  };
  const { revision } = await history.store({ ...kept, ...secrets }, { type });
  await scrub(history, { type, id: 1, fields: ["pin", "auth.key", "/cards/*/number"] });
  expect((await history.of(type, 1).get(1)).data).toEqual({
    ...kept,
    code: revision.data.code,
    auth: { by: "b" },
    cards: [{ brand: "v" }],
  });
});

test("the meta loses what is named, and what it has copied from the fields", async () => {
  const meta = (user) => ({ domain: user.email?.split("@")[1], team: user.team });
  const history = open({ types: { User: { meta } } });
  const exact = { "/born": "1990-01-01 00:00:00.000001+00", "/seen": "kept" };
  await history.store(
    { id: 1, email: "a@example.com", born: 1, team: 7 },
    { type, meta: { ip: "192.0.2.1", exact } },
  );
  await scrub(history, { type, fields: ["email", "born"], metaFields: ["ip"] });
  expect((await history.of(type, 1).get(1)).meta).toEqual({ team: 7, exact: { "/seen": "kept" } });
});

test("a value that stays in another place gets a warning, which does not quote it", async () => {
  const warnings = watchWarnings();
  const history = open();
  await history.store(
    { id: 1, email: "a@example.com", login: { name: "a@example.com" } },
    { type },
  );
  await scrub(history, { type, fields: ["email"] });
  expect(warnings).toEqual([
    {
      code: "REVTRAIL_SECRET_NOT_HIDDEN",
      message: expect.stringMatching(/^[^@]*data at \/login\/name[^@]*$/),
    },
  ]);
});

test("a damaged trail is refused, as new ids would make it look sound", async () => {
  const storage = memoryStorage();
  const history = open({ storage });
  await writePost(history, 1, 3);
  await storage.rewrite({ type: "Post", id: "1" }, 2, '{"body":"forged"}');
  await expect(scrub(history, { type: "Post", fields: ["body"] })).rejects.toMatchObject({
    code: "CORRUPT",
    number: 2,
  });
  expect((await verify(history)).ok).toBe(false);
});

test("a large trail runs alone, and one over `maxBytes` is refused only if it has the field", async () => {
  const history = open();
  for (const id of range(4)) await writePost(history, id, id === 2 ? 10 : 1);
  const attempt = (fields, maxBytes) => scrub(history, { type: "Post", fields, maxBytes });
  expect(await attempt(["absent"], 3000)).toEqual({ records: 0, revisions: 0 });
  expect(await attempt(["n"], 8000)).toEqual({ records: 4, revisions: 13 });
  await expect(attempt(["body"], 3000)).rejects.toMatchObject({
    code: "TOO_LARGE",
    record: { id: "2" },
  });
});

test.each([
  ["a write", (rival) => rival.store({ n: 9, body: "new" }, { type: "Post", id: 1 }), range(5)],
  ["a prune", (rival) => prune(rival, { keep: 1 }), [3, 4]],
  ["an erasure", (rival) => rival.of("Post", 1).erase(), []],
])("%s just before the trail is replaced is not undone", async (_, race, numbers) => {
  const memory = memoryStorage();
  const rival = open({ storage: memory });
  await writePost(rival, 1, 3);
  let racing;
  const replaceTrail = (...args) =>
    (racing ??= race(rival)).then(() => memory.replaceTrail(...args));
  await scrub(open({ storage: { ...memory, replaceTrail } }), {
    type: "Post",
    id: 1,
    fields: ["body"],
  });

  const trail = await rival.of("Post", 1).list({ order: "oldest" });
  expect(trail.map(({ number }) => number)).toEqual(numbers);
  expect(trail.filter(({ data }) => "body" in data)).toEqual([]);
  expect((await verify(rival)).problems).toEqual([]);
});

/** It keeps the data backwards. */
function wrap(inner) {
  const turn = (revision) =>
    revision && { ...revision, data: [...revision.data].reverse().join("") };
  return {
    ...inner,
    store: (revision, options) => inner.store(turn(revision), options),
    list: async (...args) => (await inner.list(...args)).map(turn),
    get: async (...args) => turn(await inner.get(...args)),
  };
}

test("under a wrapper it goes through the wrapper, in a transaction", async () => {
  const history = open({ storage: wrap(soundStorage()) });
  await writePost(history, 1, 3);
  await scrub(history, { type: "Post", id: 1, fields: ["body"] });
  expect(await verify(history, { type: "Post", id: 1 })).toEqual({
    ok: true,
    checked: 4,
    problems: [],
  });
  expect(String(await linesOf(history, { type: "Post", id: 1 }))).not.toContain("same text");
});

test("where it cannot be atomic, it is UNSUPPORTED", async () => {
  const history = open({ storage: wrap(memoryStorage()) });
  await expect(scrub(history, { type, id: 1, fields: ["a"] })).rejects.toMatchObject({
    code: "UNSUPPORTED",
  });
});

test.each([
  [{ fields: ["a"] }, /no type/],
  [{ type }, /`fields` must be a list/],
  [{ type, fields: [] }, /at least one field/],
  [{ type, fields: ["/~"] }, /`fields` must be a list/],
  [{ type, id: undefined, fields: ["a"] }, /`id` must be an id/],
])("the options %j are refused", async (options, message) => {
  await expect(scrub(open(), options)).rejects.toThrow(message);
});
