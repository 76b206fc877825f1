import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";

const page = readFileSync(new URL("../../docs/format.md", import.meta.url), "utf8");
const checker = /```python\n(.*?)```/s.exec(page)[1];

/** Runs the manual's checker on the lines of an export. Returns its exit code and its output. */
export function checkInPython(lines) {
  const input = lines.map((line) => (typeof line === "string" ? line : JSON.stringify(line)));
  const { error, status, stdout, stderr } = spawnSync("python3", ["-c", checker], {
    input: `${input.join("\n")}\n`,
    encoding: "utf8",
  });
  if (error) throw error;
  return [status, (stdout + stderr).trim()];
}
