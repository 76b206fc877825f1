import { contentId, verify } from "revtrail";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { freshNamespace, historyOn, setups } from "../../../tests/support/setups.js";
import { byTier } from "../../../tests/support/tiers.js";
import { forge, linesOf, postOf, range, writePost } from "./helpers.js";
import { rawStores } from "./raw-stores.js";

const OTHER_CID = await contentId({});
const EDITS = [
  { format: 2 },
  { type: "Page" },
  { id: "another" },
  { number: 70 },
  { event: "delete" },
  { event: "edit" },
  { at: 3001 },
  { at: 1 },
  { actor: "bob" },
  { actor: null },
  { origin: "job" },
  { fields: ["body"] },
  { fields: [null] },
  { contentId: OTHER_CID },
  { cid: OTHER_CID },
  { parent: OTHER_CID },
  { parent: null },
  { meta: '{"why":"no"}' },
  { meta: "[]" },
  { data: '{"n":0}' },
  { data: "null" },
];
const UNTYPED = [
  ...[
    "format",
    "type",
    "id",
    "event",
    "actor",
    "origin",
    "fields",
    "contentId",
    "parent",
    "meta",
  ].flatMap((field) => [{ [field]: 7 }, { [field]: { a: 1 } }]),
  { data: "{" },
  { at: "yesterday" },
];
const NO_NUMBERS = [{ number: 0 }, { number: "three" }];
const ONLY_IN = {
  postgres: [{ at: "infinity" }, { at: "-infinity" }, { fields: [["n"]] }],
  redis: UNTYPED,
  sqlite: [{ data: "{" }, { fields: "[" }, { fields: "7" }, { fields: [["n"]] }, { at: 9e15 }],
  mongodb: [
    ...UNTYPED,
    ...["number", "at", "cid", "data"].flatMap((field) => [{ [field]: null }, { [field]: true }]),
    { number: 2.5 },
    { data: [1] },
  ],
};

describe.each(setups("postgres", "redis", "mongodb", "sqlite"))(
  "edited directly in $name",
  (setup) => {
    const all = [...EDITS, ...ONLY_IN[setup.name]];
    const noNumbers = NO_NUMBERS.slice(0, ["postgres", "sqlite"].includes(setup.name) ? 1 : 2);
    const compactModes = byTier({
      narrow: setup.name === "postgres" ? [false, true] : [false],
      full: [false, true],
    });
    let raw;
    beforeAll(() => void (raw = rawStores[setup.name]()));
    afterAll(() => raw.close());

    describe.each(compactModes)("with compact: %s", (compact) => {
      /** Posts with five revisions each, and one more that is left alone. */
      async function open(ids) {
        const namespace = freshNamespace();
        const history = historyOn(setup, { namespace, compact });
        const [revisions] = await Promise.all(
          [...ids, "sound"].map((id) => writePost(history, id, 5)),
        );
        const place = (id, number) => ({ type: "Post", id, number });
        return {
          history,
          revisions,
          rows: (await linesOf(history, { type: "Post", id: ids[0] })).map((line) =>
            JSON.parse(line),
          ),
          alter: (id, number, changes) => raw.alter(namespace, place(id, number), changes),
          remove: (id, number) => raw.remove(namespace, place(id, number)),
        };
      }
      const blamed = ({ problems }, id) =>
        problems.filter((p) => p.type === "Post" && p.id === id).map(({ number }) => number);

      /** A delta depends on the revisions before it, so under `compact` later ones may be lost too. */
      function expectBlamed(verdict, id, numbers, also = []) {
        const allowed = [...also, ...(compact ? range(5).slice(numbers[0]) : [])];
        const named = blamed(verdict, id).filter(
          (n) => numbers.includes(n) || !allowed.includes(n),
        );
        expect.soft(named, id).toEqual(numbers);
      }

      test.each([
        ["any altered field", all],
        ["a number that cannot be one", noNumbers],
      ])("%s is blamed on its revision", async (_, edits) => {
        const ids = edits.map((edit) => JSON.stringify(edit));
        const { history, alter } = await open(ids);
        expect(await verify(history)).toEqual({
          ok: true,
          checked: 5 * ids.length + 5,
          problems: [],
        });
        await Promise.all(edits.map((edit, index) => alter(ids[index], 3, edit)));

        const whole = await verify(history);
        expect(blamed(whole, "sound")).toEqual([]);
        for (const [index, edit] of edits.entries()) {
          const id = ids[index];
          const also = "number" in edit ? [edit.number, NaN] : [];
          expectBlamed(whole, id, [3], also);
          expectBlamed(await verify(history, { type: "Post", id }), id, [3], also);
        }
      });

      test.each([1, 5])("any altered field of the last of %i revisions is found", async (count) => {
        const namespace = freshNamespace();
        const history = historyOn(setup, { namespace, compact });
        const edits = [...all, ...noNumbers].filter(({ parent }) => count > 1 || parent !== null);
        await Promise.all(edits.map((_, id) => writePost(history, id, count)));
        const place = (id) => ({ type: "Post", id: `${id}`, number: count });
        await Promise.all(edits.map((edit, id) => raw.alter(namespace, place(id), edit)));

        const named = (await verify(history)).problems.map(({ id }) => JSON.stringify(id));
        const isNamed = (edit, id) =>
          [`${id}`, edit.id].some((name) => named.includes(JSON.stringify(name)));
        expect(edits.filter((edit, id) => !isNamed(edit, id))).toEqual([]);
      });

      test("revisions that were removed from the middle, swapped or forged are named", async () => {
        const ids = ["forged", "removed", "two removed", "data swapped", "rows swapped"];
        const { history, rows, alter, remove } = await open(ids);
        const [, second, third] = (await linesOf(history, { id: "rows swapped" })).map((line) =>
          JSON.parse(line),
        );
        const content = ({ type, id, number, ...rest }) => rest;

        await alter("forged", 3, await forge(rows[2], { actor: "bob" }));
        await remove("removed", 3);
        await Promise.all([remove("two removed", 2), remove("two removed", 3)]);
        await alter("data swapped", 2, { data: JSON.stringify(postOf("data swapped", 3)) });
        await alter("data swapped", 3, { data: JSON.stringify(postOf("data swapped", 2)) });
        await alter("rows swapped", 2, content(third));
        await alter("rows swapped", 3, content(second));

        const whole = await verify(history);
        expect(whole.ok).toBe(false);
        const expected = [[3, 4], [3], [2], [2, 3], [2, 3]];
        for (const [index, id] of ids.entries()) {
          expectBlamed(whole, id, expected[index]);
          expectBlamed(await verify(history, { type: "Post", id }), id, expected[index]);
        }
      });

      if (setup.name === "mongodb")
        test("a revision that is filed elsewhere is missing", async () => {
          const { history, alter } = await open(["record", "expires"]);
          await alter("record", 3, { record: "elsewhere" });
          await alter("expires", 3, { expires: new Date(8e14) });
          const whole = await verify(history);
          for (const id of ["record", "expires"]) expectBlamed(whole, id, [3]);
        });

      test("a cut-off end is found only with `head`", async () => {
        const { history, revisions, remove } = await open(["1"]);
        const post = { type: "Post", id: "1" };
        const head = revisions[4].cid;
        expect((await verify(history, { ...post, head })).ok).toBe(true);
        await remove("1", 5);
        expect((await verify(history, post)).ok).toBe(true);
        expect(blamed(await verify(history, { ...post, head }), "1")).toEqual([4]);
      });

      test("a rewritten chain is found only with `head`", async () => {
        const { history, rows, alter } = await open(["1"]);
        const post = { type: "Post", id: "1" };
        const fourth = await forge(rows[3], { data: '{"n":"forged"}' });
        await alter("1", 4, fourth);
        await alter("1", 5, await forge(rows[4], { parent: fourth.cid }));
        expect((await verify(history, post)).ok).toBe(true);
        expect(blamed(await verify(history, { ...post, head: rows[4].cid }), "1")).toEqual([5]);
        expect((await verify(history, { ...post, head: rows[2].cid })).ok).toBe(true);
      });
    });
  },
);
