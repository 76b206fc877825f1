import { verify } from "revtrail";
import { expect, test } from "vitest";
import { failure, setUp, withRules } from "./support.js";

test("a record with no history is deleted as revision 1, and can be restored from it", async () => {
  const { history, trail } = setUp();
  const { revision } = await trail.markDeleted({ data: { title: "Old" }, actor: "ada" });
  expect(revision).toMatchObject({ number: 1, event: "delete", data: { title: "Old" } });
  expect([await trail.current(), (await verify(history)).ok]).toEqual([undefined, true]);
  expect((await trail.revert(1)).revision.data).toEqual({ title: "Old" });
});

test("the given data is what the deletion keeps, and deleting it again is no change", async () => {
  const { save, trail } = setUp();
  await save({ title: "Stale" });
  const data = { title: "Last" };
  expect((await trail.markDeleted({ data })).revision).toMatchObject({ number: 2, data });
  expect((await trail.markDeleted({ data })).changed).toBe(false);
});

test("that data is copied at the call, and obeys the type's rules", async () => {
  const data = { title: "Old", password: "hunter2" };
  const deleting = withRules({ omit: ["password"] }).trail.markDeleted({ data });
  data.title = "Changed later";
  expect((await deleting).revision.data).toEqual({ title: "Old" });
});

test("without data or a history, the error says to pass the data", async () => {
  expect(await failure(setUp().trail.markDeleted())).toMatchObject({
    code: "NOT_FOUND",
    message: expect.stringContaining("`data`"),
  });
});
