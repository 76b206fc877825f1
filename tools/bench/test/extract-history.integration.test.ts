import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { node, run } from "../../../tests/support/run.js";

test("each change of a record becomes an edit, with no author's name and no step back in time", async () => {
  const cwd = mkdtempSync(join(tmpdir(), "revtrail-extract-"));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  await run("git", ["init"], { cwd });
  for (const [author, day, text] of [
    ["a", 2, '[{ "code": "X", "n": 1 }, { "code": "Y", "n": 1 }, { "n": 0 }]'],
    ["b", 3, "not JSON"],
    ["c", 1, '[{ "n": 1, "code": "X" }, { "code": "Y", "n": 2 }]'],
  ]) {
    writeFileSync(join(cwd, "list.json"), text);
    const settings = [
      "user.name=test",
      `user.email=${author}@example.invalid`,
      "commit.gpgsign=false",
    ];
    const env = { GIT_COMMITTER_DATE: `2024-03-0${day}T00:00:00Z` };
    await run("git", ["add", "."], { cwd });
    await run("git", [...settings.flatMap((each) => ["-c", each]), "commit", "-m", "Edit"], {
      cwd,
      env,
    });
  }
  const extract = (file) =>
    node(["tools/bench/extract-history.js", "--id-field", "code", cwd, "HEAD", "Item", file]);

  const edit = (id, day, actor, n) => ({
    type: "Item",
    id,
    at: `2024-03-0${day}T00:00:00.000Z`,
    actor,
    data: { code: id, n },
  });
  expect(
    (await extract("list.json"))
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line)),
  ).toEqual([edit("X", 2, "user-1", 1), edit("Y", 2, "user-1", 1), edit("Y", 3, "user-2", 2)]);
  await expect(extract("mistyped.json")).rejects.toThrow("No version of mistyped.json");
});
