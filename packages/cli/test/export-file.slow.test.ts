import { createHistory, exportHistory } from "revtrail";
import { expect, test } from "vitest";
import { BIN, file, revtrail, start, useFolder } from "./support.js";

useFolder();

async function exportOf(count, body) {
  const history = createHistory({ storage: "memory:" });
  for (let id = 0; id < count; id++) await history.store({ id, body }, { type: "Page" });
  let text = "";
  for await (const line of exportHistory(history)) text += `${line}\n`;
  return text;
}

test("--file - reads an export from standard input", async () => {
  const result = await revtrail("types --file -", { input: await exportOf(1, "") });
  expect(result).toEqual({ code: 0, out: "Page\n", err: "" });
});

test("--file refuses an export that is too large for the heap", async () => {
  const name = file("large.jsonl", await exportOf(800, "a".repeat(100_000)));
  const args = ["--max-old-space-size=64", BIN, "verify", "--file", name];
  const { code, err } = await start(process.execPath, args).done;
  expect(err).toMatch(/large.jsonl is too large for --file.*\n.*sqlite:history.db/);
  expect(code).toBe(4);
});
