import { createHistory, find } from "revtrail";
import { expect, onTestFinished, test } from "vitest";
import { seed } from "../seed.js";
import { contact, startApp } from "./start-app.js";

const WEEK_MS = 7 * 24 * 3_600_000;

async function contactsAtStart(env) {
  const app = await startApp(env);
  onTestFinished(() => app.stop());
  return (await app.call("GET", "")).body;
}

test("in memory, the app starts with sample contacts, and one of them is deleted", async () => {
  const contacts = await contactsAtStart({ SAMPLE_DATA: "" });
  expect(contacts).toHaveLength(5);
  expect(contacts.filter(({ event }) => event === "delete")).toHaveLength(1);
  for (const { data } of contacts) expect(data.email).toMatch(/@example\.com$/);
});

test("SAMPLE_DATA=0 starts the app empty", async () => {
  expect(await contactsAtStart({ SAMPLE_DATA: "0" })).toEqual([]);
});

test("two seeds at once write one sample, with three editors over past weeks", async () => {
  const history = createHistory({ storage: "memory:" });
  await Promise.all([seed(history), seed(history)]);
  const { revisions } = await find(history, {});
  expect(revisions).toHaveLength(13);
  expect(new Set(revisions.map(({ actor }) => actor)).size).toBe(3);
  expect(revisions[0].at.getTime()).toBeLessThan(Date.now());
  expect(revisions.at(-1).at.getTime()).toBeLessThan(Date.now() - 4 * WEEK_MS);
});

test("a storage with a contact gets no sample, even if the contact is deleted", async () => {
  const history = createHistory({ storage: "memory:" });
  await history.of("Contact", "desk").markDeleted({ data: contact({ name: "Front desk" }) });
  await seed(history);
  expect((await find(history, {})).revisions).toMatchObject([{ id: "desk" }]);
});
