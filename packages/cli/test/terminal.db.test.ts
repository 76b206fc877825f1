import { describe, expect, test } from "vitest";
import { blog, database, numbersOf, url } from "./postgres.js";
import { useFolder } from "./support.js";

useFolder();

const NO_COLOR = { env: { NO_COLOR: "1" } };

describe.skipIf(!url).concurrent("on a terminal", () => {
  test("a diff is coloured, unless NO_COLOR is set", async () => {
    const { onTerminal } = await blog();
    expect((await onTerminal("diff Post hello")).out).toContain("\x1b[32m+ /stars: 5\x1b[0m");
    expect((await onTerminal("diff Post hello", NO_COLOR)).out).toMatch(/\n\+ \/stars: 5\n$/);
  });

  test("progress is shown, and wiped before the result", async () => {
    const { out } = await (await blog()).onTerminal("verify", NO_COLOR);
    expect(out).toContain("Verifying: 1");
    expect(out.split("\r\x1b[K").at(-1)).toBe("Checked 4 revisions: no problems.\n");
  });

  test("store does not wait for input that nobody is going to type", async () => {
    expect(await database().onTerminal("store --type Post")).toMatchObject({ code: 2 });
  });

  test.for([
    ["prune --keep 1", "y\n", "About to remove 2 revisions", 0, [3]],
    ["prune --keep 1", "\n", "Nothing was removed.", 6, [3, 2, 1]],
    ["erase Post hello", "yes\n", 'About to erase Post "hello", with 3 revisions', 0, []],
    ["erase Post hello", "\x04", "Nothing was removed.", 6, [3, 2, 1]],
  ])("%s obeys the answer %j", async ([command, answer, said, code, left]) => {
    const { onTerminal, history } = await blog();
    const result = await onTerminal(command, { answer });
    expect(result).toMatchObject({ code, out: expect.stringContaining(said) });
    expect(await numbersOf(history)).toEqual(left);
  });

  const odd = "<\x1b[2J\x07\x7f\x9b\u202e\u2066\r\n>";
  test.for([
    ["log", odd, odd, "-p"],
    ["show", odd, odd],
    ["show", odd, odd, "9"],
    ["find"],
    ["find", "--json"],
    ["export"],
    ["erase", odd, odd],
    ["types"],
    ["blame", odd, odd],
    ["undo", "--actor", odd],
    ["revert", odd, odd, "1"],
    ["scrub", odd, "--field", odd],
  ])("stored text sends no control codes through %s (%#)", async (command) => {
    const { onTerminal, history } = database();
    const fields = { [odd]: odd };
    await history.store(fields, { type: odd, id: odd, actor: odd, origin: odd, meta: fields });
    const { out } = await onTerminal(command, {
      env: { NO_COLOR: "1", TERM: "dumb" },
      answer: "n\n",
    });
    expect(out).toContain("\\u007f\\u009b\\u202e\\u2066");
    expect(out).not.toMatch(/[^\n -~]|\n>/);
    if (command.includes("--json"))
      expect(JSON.parse(out)).toMatchObject({ id: odd, data: fields });
  });
});
