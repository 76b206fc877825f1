import { inspect } from "node:util";
import { describe, expect, test } from "vitest";
import { failure, independentCid, setUp, withRules } from "./support.js";

const MARK = "hunter2";
const PLACEHOLDER = expect.stringMatching(/^\[redacted [a-z2-7]{12}\]$/);
const shown = (value) => inspect(value, { depth: null, maxStringLength: null });
const redacting = (...redact) => withRules({ redact }, { secret: "s" });

describe.each(["omit", "redact"])("%s", (rule) => {
  const open = () =>
    withRules({ [rule]: ["pin", "/author/token", "/keys/*/value", "/codes/*"] }, { secret: "s" });

  test("the value is in no row, result or diff, wherever it sits", async () => {
    const { save, trail, rows } = open();
    const results = [
      await save({ v: 1, pin: MARK, author: { token: { deep: MARK } }, keys: [{ value: MARK }] }),
      await save({ v: 2, author: "Ada", keys: { k: { value: MARK } }, codes: [MARK] }),
      await save({ v: 3, keys: new Map([["k", { value: MARK }]]), codes: new Set([MARK]) }),
      await save({ v: 4, author: { toJSON: () => ({ token: MARK }) } }),
      await trail.patch([{ op: "replace", path: "/author", value: { name: "Ada", token: MARK } }]),
      await trail.revert(1),
    ];
    const changes = await trail.list({ changes: true });
    expect(changes).toHaveLength(6);
    expect(shown([results, changes, await rows()])).not.toContain(MARK);
  });

  test("the value is in no error", async () => {
    const { save, trail } = open();
    await save({ pin: MARK });
    const errors = [
      await failure(save({ pin: MARK, bad: /a/ })),
      await failure(save({ pin: MARK }, { expect: 0 })),
      await failure(trail.patch([{ op: "test", path: "/pin", value: MARK }])),
      await failure(trail.patch([{ op: "add", path: "/no/place", value: MARK }])),
    ];
    expect(shown(errors)).not.toContain(MARK);
  });

  test("a rule added later keeps the value out of reverts and deletes", async () => {
    const { save, storage, rows } = setUp();
    await save({ pin: MARK });
    const { trail } = withRules({ [rule]: ["pin"] }, { storage, secret: "s" });
    await trail.markDeleted();
    await trail.revert(1);
    expect((await rows()).map(({ data }) => data.includes(MARK))).toEqual([true, false, false]);
  });
});

test("an omitted field is not hashed, and an omitted element becomes null", async () => {
  const { revision } = await withRules({ omit: ["pin", "/list/1"] }).save({
    pin: 1,
    list: [1, 2, 3],
  });
  expect(revision.data).toStrictEqual({ list: [1, null, 3] });
  expect(revision.contentId).toBe(await independentCid({ list: [1, null, 3] }));
});

test("omit wins over redact", async () => {
  const { save } = withRules({ omit: ["a", "/b/token"], redact: ["a", "b"] }, { secret: "s" });
  expect((await save({ a: 1, b: { token: 1 } })).revision.data).toEqual({ b: PLACEHOLDER });
  expect((await save({ a: 2, b: { token: 2 } })).changed).toBe(false);
});

test("a change to a redacted value shows, and a repeat does not", async () => {
  const { save, trail } = redacting("pin");
  await save({ pin: 1 });
  expect((await save({ pin: 1 })).changed).toBe(false);
  expect((await save({ pin: "1" })).revision.fields).toEqual(["pin"]);
  const changes = await trail.diff(1, 2);
  expect(changes).toEqual([{ op: "replace", path: "/pin", value: PLACEHOLDER, old: PLACEHOLDER }]);
  expect(changes[0].value).not.toBe(changes[0].old);
});

test("equal values look different under another record or another secret", async () => {
  const results = [
    await redacting("pin").save({ pin: 1 }),
    await redacting("pin").save({ pin: 1 }, { id: 2 }),
    await withRules({ redact: ["pin"] }, { secret: "other" }).save({ pin: 1 }),
  ];
  expect(new Set(results.map(({ revision }) => revision.data.pin)).size).toBe(3);
});

test("revert hands back no placeholder, also when it changes nothing", async () => {
  const { save, trail } = redacting("pin", "/codes/*", "/map/*");
  const first = { name: "Ada", pin: 1, codes: [1], map: new Map([["k", 1]]) };
  await save(first);
  await save({ name: "Eve", pin: 2 });
  for (const changed of [true, false]) {
    const result = await trail.revert(1);
    expect(result.changed).toBe(changed);
    expect(result.revision.data).toStrictEqual({ name: "Ada" });
  }
  expect((await save({ name: "Ada", pin: 2 })).changed).toBe(false);
});

test("a patch keeps the digests that it does not touch, and redacts what it sets", async () => {
  const { save, trail } = redacting("pin", "key");
  await save({ pin: 1, key: 1 });
  const { revision } = await trail.patch([{ op: "replace", path: "/key", value: 2 }]);
  expect(revision.fields).toEqual(["key"]);
  expect((await save({ pin: 1, key: 2 })).changed).toBe(false);
});
