import { readFileSync } from "node:fs";

// These files are format 1. Nothing generates them: a change that needs them edited is a new format.
export const GOLDEN = ["values", "ids", "redaction", "events"];

export const goldenLines = (name) =>
  readFileSync(new URL(`golden/${name}.jsonl`, import.meta.url), "utf8")
    .trimEnd()
    .split("\n");

export const goldenRows = (name) => goldenLines(name).map((line) => JSON.parse(line));
