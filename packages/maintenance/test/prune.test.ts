import { createHistory, prune } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { describe, expect, test } from "vitest";
import { numbersOf, postOf, writePost } from "./helpers.js";

const post = { type: "Post", id: 1 };

async function historyOf(count, storage = memoryStorage()) {
  const history = createHistory({ storage });
  await writePost(history, 1, count);
  return history;
}

describe.each([{}, post])("given %o", (selection) => {
  test.each([
    [{ keep: 2 }, [4, 5]],
    [{ keep: 5 }, [1, 2, 3, 4, 5]],
    [{ keep: 0 }, [5]],
    [{ before: new Date(1000) }, [1, 2, 3, 4, 5]],
    [{ before: new Date(3000) }, [3, 4, 5]],
    [{ before: new Date(3001) }, [4, 5]],
    [{ before: new Date(8e15) }, [5]],
    [{ before: new Date(-8e15) }, [1, 2, 3, 4, 5]],
    [{ keep: 4, before: new Date(4000) }, [2, 3, 4, 5]],
    [{ keep: 1, before: new Date(3000) }, [3, 4, 5]],
  ])("%o leaves %j, as a dry run foretells", async (rule, left) => {
    const history = await historyOf(5);
    const options = { ...selection, ...rule };
    const result = { removed: 5 - left.length };

    expect(await prune(history, { ...options, dryRun: true })).toEqual(result);
    expect(await numbersOf(history, 1)).toHaveLength(5);
    expect(await prune(history, options)).toEqual(result);
    expect(await numbersOf(history, 1)).toEqual(left);
    expect(await prune(history, { ...options, dryRun: true })).toEqual({ removed: 0 });
  });

  test("a long trail is counted once, and its numbers go on", async () => {
    const history = await historyOf(600);
    await prune(history, { ...selection, keep: 590 });
    expect(await prune(history, { ...selection, keep: 1, dryRun: true })).toEqual({ removed: 589 });
    expect(await prune(history, { ...selection, keep: 1 })).toEqual({ removed: 589 });
    expect((await history.store(postOf(1, 0), post)).revision.number).toBe(601);
  });

  test("a record that has no history has nothing to remove", async () => {
    expect(await prune(await historyOf(0), { ...selection, keep: 1 })).toEqual({ removed: 0 });
  });
});

test("only the selected records are pruned, and a deleted one keeps its deletion", async () => {
  const history = await historyOf(3);
  await writePost(history, 2, 3);
  await writePost(history, 1, 3, { type: "Page" });
  await history.of("Post", 2).markDeleted();

  expect(await prune(history, { type: "Post", keep: 1 })).toEqual({ removed: 5 });
  expect(await history.of("Post", 2).list()).toMatchObject([{ number: 4, event: "delete" }]);
  expect(await history.of("Page", 1).list()).toHaveLength(3);
});

test.each([
  undefined,
  {},
  post,
  { keep: -1 },
  { keep: "1" },
  { before: 3000 },
  { keep: 1, dryrun: true },
  { keep: 1, dryRun: "no" },
])("%o is refused, and removes nothing", async (options) => {
  const history = await historyOf(3);
  await expect(prune(history, options)).rejects.toMatchObject({ code: "INVALID_VALUE" });
  expect(await numbersOf(history, 1)).toEqual([1, 2, 3]);
});

test("it needs `remove`, and for more than one record `scan`", async () => {
  const { store, list, get, remove } = memoryStorage();
  const lacks = (name) => ({ code: "UNSUPPORTED", message: expect.stringContaining(name) });
  const history = await historyOf(3, { store, list, get });
  await expect(prune(history, { ...post, keep: 1 })).rejects.toMatchObject(lacks("`remove`"));

  const removing = history.using({ storage: { store, list, get, remove } });
  await expect(prune(removing, { keep: 1 })).rejects.toMatchObject(lacks("`scan`"));
  expect(await prune(removing, { ...post, keep: 1 })).toEqual({ removed: 2 });
});
