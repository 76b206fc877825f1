import { expect, test } from "vitest";
import { formatChanges } from "../src/output/revisions.js";

const format = (old, value) => formatChanges([{ op: "replace", path: "/body", old, value }]);
const numbered = (count, word = "line") =>
  Array.from({ length: count }, (_, n) => `${word} ${n + 1}`);

test("short texts are shown whole", () => {
  expect(format("a b", "a c")).toEqual(['- /body: "a b"', '+ /body: "a c"']);
});

test("changed lines and words are shown with two lines of context", () => {
  const before = numbered(20).join("\n");
  const after = before.replace("line 5\n", "line five\n").replace("line 15\n", "");
  expect(format(before, after).join("\n")).toBe(`\
~ /body:
  @ line 3
    line 3
    line 4
  ~ line [-5-]{+five+}
    line 6
    line 7
  @ line 13
    line 13
    line 14
  - line 15
    line 16
    line 17`);
});

test("control codes are escaped in context, in changed words and in whole lines", () => {
  const text = format("\x1ba\nsame \x1b words\r\nb\n\x07", "\x1ba\nsame \x1b words\nb").join("");
  expect(text).toContain("same \\u001b words[-\\u000d-]");
  expect(text).not.toMatch(/\p{Cc}/u);
});

test("one word in a line of 4 MiB is shown with only its surroundings", () => {
  const half = "word ".repeat(400_000);
  expect(format(`${half}colour ${half}`, `${half}color ${half}`)).toEqual([
    "~ /body:",
    `  ~ …${"word ".repeat(8)}[-colour-]{+color+}${" word".repeat(8)}…`,
  ]);
});

test("texts with too many edits are shown as removed and added lines", () => {
  const [before, after] = [numbered(1100, "old"), numbered(1100, "new")];
  const lines = format(before.join("!\n"), after.join("?\n"));
  expect(lines.filter((line) => /^ {2}(- old|\+ new) /.test(line))).toHaveLength(2200);
});
