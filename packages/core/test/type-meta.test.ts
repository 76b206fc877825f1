import { createHistory, find } from "revtrail";
import { expect, test } from "vitest";

const historyWith = (Line) => createHistory({ storage: "memory:", secret: "s", types: { Line } });
const type = "Line";

test("a type's meta is on every revision, however it was made", async () => {
  const history = historyWith({ meta: (line) => ({ order: line.orderId }) });
  const trail = history.of(type, 1);
  await history.store({ id: 1, orderId: 7 }, { type });
  await trail.patch([{ op: "replace", path: "/orderId", value: 8 }]);
  await trail.revert(1);
  await trail.markDeleted();
  await history.store({ id: 1, orderId: 7 }, { type: "Note" });

  const { revisions } = await find(history, { meta: { order: 7 }, order: "oldest" });
  expect(revisions.map(({ event }) => event)).toEqual(["create", "revert", "delete"]);
});

test("the meta of the call and its scope is kept, and wins", async () => {
  const history = historyWith({ meta: () => ({ order: 7, shop: "a" }) });
  const meta = { order: 1n, at: new Date(0) };
  const { revision } = await history.using({ meta }).store({ id: 1 }, { type });
  expect(revision.meta).toEqual({ ...meta, shop: "a" });
});

test("the extractor cannot copy a secret into the meta", async () => {
  const history = historyWith({ omit: ["card"], redact: ["pin"], meta: (line) => ({ ...line }) });
  const { revision } = await history.store({ id: 1, card: "4111", pin: "s3cret" }, { type });
  expect(revision.meta).toEqual({ id: 1, pin: expect.stringMatching(/^\[redacted/) });
});

test("an extractor may return nothing", async () => {
  const { revision } = await historyWith({ meta() {} }).store({ id: 1 }, { type });
  expect(revision.meta).toEqual({});
});

test.each([
  ["throws", (line) => line.order.id, "INVALID_VALUE", /meta extractor threw/],
  ["returns text", () => "7", "INVALID_VALUE", /`meta` must be a plain object/],
  ["is async", async () => ({}), "INVALID_VALUE", /`meta` must be a plain object/],
  ["returns too much", () => ({ text: "x".repeat(70_000) }), "TOO_LARGE", /meta is over 64 KiB/],
])("nothing is stored if the extractor %s", async (_, meta, code, message) => {
  const history = historyWith({ meta });
  await expect(history.store({ id: 1 }, { type })).rejects.toMatchObject({
    code,
    message: expect.stringMatching(message),
  });
  expect(await history.of(type, 1).newest()).toBeUndefined();
});

test("`meta` must be a function", () => {
  expect(() => historyWith({ meta: { order: 7 } })).toThrow(/types.Line.meta/);
});
