import { describe, expect, test } from "vitest";
import { watchWarnings } from "../../../tests/support/warnings.js";
import { setUp, withRules } from "./support.js";

const redacting = (...redact) => withRules({ redact }, { secret: "s" });

describe("a revert that the app merges into its row", () => {
  /** Saves both versions, reverts to the first, merges the result, and saves one more edit. */
  async function revertAndEdit({ save, trail }, first, second) {
    await save(first);
    await save(second);
    const { revision } = await trail.revert(1);
    const row = { ...second, ...revision.data };
    const next = await save({ ...row, note: "edited" });
    return { row, fields: [revision.fields, next.revision.fields] };
  }

  test.each([
    ["changed", { password: "a" }, { password: "b" }],
    ["been added", {}, { password: "b" }],
    ["been removed", { password: "a" }, {}],
  ])("blames no one for a password that has %s since", async (_, first, second) => {
    const warnings = watchWarnings();
    expect(
      await revertAndEdit(redacting("password"), { ...first, n: 1 }, { ...second, n: 2 }),
    ).toEqual({ row: { ...second, n: 1 }, fields: [["n"], ["note"]] });
    expect(warnings).toEqual([]);
  });

  test.each([
    [{ redact: ["/codes/*"] }, ["a", "b"]],
    [{ redact: ["/codes/*"] }, new Map([["k", "a"]])],
    [{ redact: ["/codes/pin"] }, { pin: "a", label: "x" }],
    [{ omit: ["/codes/*"] }, ["a", "b"]],
    [{ omit: ["/**/codes/*"] }, ["a", "b"]],
  ])("under %j overwrites nothing in %o", async (rules, codes) => {
    const warnings = watchWarnings();
    expect(
      await revertAndEdit(withRules(rules, { secret: "s" }), { codes, n: 1 }, { codes, n: 2 }),
    ).toEqual({ row: { codes, n: 1 }, fields: [["n"], ["note"]] });
    expect(warnings).toEqual([]);
  });

  test("warns when it must leave a change in place, because the field holds a secret", async () => {
    const warnings = watchWarnings();
    const versions = [1, 2].map((n) => ({ n, auth: { label: n, pin: "a" } }));
    const { row, fields } = await revertAndEdit(redacting("/auth/pin"), ...versions);
    expect([row, fields]).toEqual([{ ...versions[1], n: 1 }, [["n"], ["note"]]]);
    const message = expect.stringContaining("Post.auth");
    expect(warnings).toEqual([{ code: "REVTRAIL_PARTIAL_REVERT", message }]);
  });

  test("warns when it returns a field without its omitted parts", async () => {
    const warnings = watchWarnings();
    const { save, trail } = withRules({ omit: ["/auth/pin"] });
    await save({ auth: { label: 1, pin: "a" } });
    expect((await trail.revert(1)).revision.data).toEqual({ auth: { label: 1 } });
    expect(warnings.map(({ code }) => code)).toEqual(["REVTRAIL_PARTIAL_REVERT"]);
  });
});

describe("a placeholder that the app passes back", () => {
  test("is no change, and the real value is none after it", async () => {
    const { save, trail } = redacting("pin", "/codes/*");
    await save({ pin: "a", codes: ["b", "c"] });
    const { data } = await trail.current();
    expect((await save(data)).changed).toBe(false);
    expect((await save({ ...data, n: 1 })).revision.fields).toEqual(["n"]);
    expect((await save({ pin: "a", codes: ["b", "c"], n: 1 })).changed).toBe(false);
  });

  test("in a patch made from a diff stands for the older secret", async () => {
    const { save, trail } = redacting("pin");
    const { revision: first } = await save({ pin: "a" });
    for (const pin of ["b", "c"]) await save({ pin });
    expect((await trail.patch(await trail.diff(3, 1))).revision.contentId).toBe(first.contentId);
  });

  test("is recognised in a plain copy of an instance, where no rule applies", async () => {
    class User {
      pin = "a";
    }
    const { save, trail } = setUp({ types: { User: { redact: ["pin"] } }, secret: "s" });
    await save({ author: new User() });
    const { data } = await trail.current();
    expect(data.author.pin).toMatch(/^\[redacted /);
    expect((await save(data)).changed).toBe(false);
  });

  test("is recognised in the data of a deletion", async () => {
    const { save, trail } = redacting("pin");
    const { revision } = await save({ pin: "a" });
    expect((await trail.markDeleted({ data: revision.data })).revision.fields).toEqual([]);
  });

  test("is only text as a key, inside a text, or if the trail has no such secret", async () => {
    const { save, rows } = redacting("pin");
    const { pin } = (await save({ pin: "a" })).revision.data;
    const unknown = "[redacted aaaaaaaaaaaa]";
    const texts = { [pin]: 1, quote: `she said "${pin}`, unknown };
    await save({ ...texts, pin: unknown });
    expect(JSON.parse((await rows())[1].data)).toEqual({
      ...texts,
      pin: { "$rt:redacted": expect.any(String) },
    });
  });
});
