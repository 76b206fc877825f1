import { mkdtemp, readdir, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { conformanceTests } from "revtrail/conformance";
import { createHistory } from "revtrail/core";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { fileStorage } from "./file-storage.js";

let directory;
beforeEach(async () => {
  directory = await mkdtemp(join(tmpdir(), "revtrail-files-"));
});
afterEach(() => rm(directory, { recursive: true }));

const open = (path = directory) => createHistory({ storage: fileStorage(path) });
const save = (history, title) => history.store({ id: 1, title }, { type: "Post" });
const titles = async (history) =>
  (await history.of("Post", 1).list()).map(({ data }) => data.title);
const onlyFolder = async () => join(directory, (await readdir(directory))[0]);

describe("conformance", () => {
  const subject = { create: () => fileStorage(directory) };
  for (const { name, run } of conformanceTests(subject)) test(name, run);
});

test("revisions survive reopening, in a directory that did not exist", async () => {
  const path = join(directory, "not", "yet");
  const first = open(path);
  await save(first, "One");
  await save(first, "Two");
  await first.close();

  await save(open(path), "Three");
  expect(await titles(open(path))).toEqual(["Three", "Two", "One"]);
});

test("storages that share only the directory give each number out once", async () => {
  const results = await Promise.all(["a", "b", "c", "d", "e"].map((title) => save(open(), title)));
  expect(results.map(({ revision }) => revision.number).sort()).toEqual([1, 2, 3, 4, 5]);
  const names = (await readdir(await onlyFolder())).sort();
  expect(names).toEqual(["1.json", "2.json", "3.json", "4.json", "5.json"]);
});

test("a write that a crash cut short is never read, and takes no number", async () => {
  await save(open(), "One");
  await writeFile(join(await onlyFolder(), "2b1d6c0e.tmp"), '{"format":1,"type":"Po');

  expect((await save(open(), "Two")).revision.number).toBe(2);
  expect(await titles(open())).toEqual(["Two", "One"]);
});

test("a damaged revision is an error, not a missing one", async () => {
  await save(open(), "One");
  await writeFile(join(await onlyFolder(), "1.json"), "{");

  const trail = open().of("Post", 1);
  await expect(trail.list()).rejects.toMatchObject({ code: "STORAGE" });
  await expect(trail.get(1)).rejects.toMatchObject({ code: "STORAGE" });
});

test("a directory that cannot be read is an error, not an empty history", async () => {
  const file = join(directory, "file");
  await writeFile(file, "");
  await expect(titles(open(file))).rejects.toMatchObject({ cause: { code: "ENOTDIR" } });
});
