import { memoryStorage } from "revtrail/memory";
import { expect, test } from "vitest";
import { failure, KEY, setUp } from "./support.js";

async function withData(data) {
  const { save, storage, trail } = setUp();
  await save({ a: 1 });
  await storage.rewrite(KEY, 1, data);
  return trail;
}

test("an error about a revision has its record and number", async () => {
  const errors = [
    await failure(setUp().trail.revert(1)),
    await failure((await withData("{")).get(1)),
    await failure((await withData('["delta",""]')).get(1)),
  ];
  expect(errors.map(({ code, record, number }) => [code, record, number])).toEqual([
    ["NOT_FOUND", KEY, 1],
    ["CORRUPT", KEY, 1],
    ["INVALID_CONFIG", KEY, 1],
  ]);
});

test("an error about a whole record has the record", async () => {
  const { save, trail } = setUp();
  for (const call of [() => save({}, { expect: 2 }), trail.markDeleted, () => trail.patch([])])
    expect((await failure(call)).record).toEqual(KEY);
});

test.each([
  ["type", () => setUp().history.store({ id: 1 })],
  ["id", () => setUp().history.store({}, { type: "Post" })],
  ["origin", () => setUp({ required: ["origin"] }).save({})],
  ["compact", async () => (await withData('["delta",""]')).get(1)],
])(
  "a missing `%s` is named as the option, with a reason that has no advice",
  async (name, call) => {
    const { option, reason, message } = await failure(call);
    expect(option).toBe(name);
    expect(message.toLowerCase()).toContain(`${reason.toLowerCase()}. `);
  },
);

test("a storage's message is shown without a password in a URL's query", async () => {
  const list = () => Promise.reject(new Error("cannot reach db://host?password=hunter2&ssl=1"));
  const { message } = await failure(setUp({ storage: { ...memoryStorage(), list } }).trail.list());
  expect(message).toBe("The storage failed: cannot reach db://host?password=***&ssl=1");
});
