import { beforeAll, describe, expect, test } from "vitest";
import { appWith } from "./app.js";

let app;
beforeAll(async () => {
  app = await appWith([]);
});

describe.each([
  ["import", "require", "[imported, required]"],
  ["require", "import", "[required, imported]"],
])("a history from %s, in an app that also uses %s", (_, __, order) => {
  /** Runs a function body in the app. `own` is the build that made `history`. */
  async function evaluate(body) {
    const program = `
      import { createRequire } from "node:module";
      import * as imported from "revtrail";
      const required = createRequire(import.meta.url)("revtrail");
      if (imported.createHistory === required.createHistory) throw new Error("Only one build was loaded.");
      const [own, other] = ${order};
      const history = own.createHistory({ storage: "memory:" });
      const save = (title) => history.store({ id: 1, title }, { type: "Post" });
      console.log(JSON.stringify(await (async () => {${body}})()));`;
    return JSON.parse(await app.node(["--input-type=module", "--eval", program]));
  }

  test("works with the other build's find and verify", async () => {
    const [page, report] = await evaluate(`
      await save("a");
      await save("b");
      return [await other.find(history, { where: { title: "a" } }), await other.verify(history)];`);
    expect(page.revisions).toMatchObject([{ number: 1, data: { title: "a" } }]);
    expect(report).toMatchObject({ ok: true, checked: 2 });
  });

  test("throws errors that are instances of the other build's RevtrailError", async () => {
    const result = await evaluate(`
      const error = await history.of("Post", 1).markDeleted().catch((error) => error);
      return [error.code, error instanceof other.RevtrailError, new Error() instanceof other.RevtrailError];`);
    expect(result).toEqual(["NOT_FOUND", true, false]);
  });

  test("shares its ambient scope with the other build's functions", async () => {
    const counts = await evaluate(`
      const { memoryStorage } = await import("revtrail/memory");
      const tenants = { a: memoryStorage(), b: memoryStorage() };
      await own.createHistory({ storage: tenants.a }).store({ id: 1 }, { type: "Post" });
      const scan = (hints, { tenant }) => tenants[tenant].scan(hints);
      const routed = own.createHistory({ storage: { ...tenants.a, scan } });
      const count = async () => (await other.find(routed)).revisions.length;
      return Promise.all(["a", "b"].map((tenant) => routed.run({ storageOptions: { tenant } }, count)));`);
    expect(counts).toEqual([1, 0]);
  });
});
