import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "./run.js";

export const PAGES = [
  "README.md",
  ...readdirSync(join(root, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

/** A page's TypeScript blocks, each with the text of the HTML comment above it, if there is one. */
export function examplesOf(page) {
  const text = readFileSync(join(root, page), "utf8");
  return [...text.matchAll(/(?:^<!-- (.*) -->\n+)?^```ts\n([^]*?)^```$/gm)].map(
    ({ 1: note = "", 2: code, index }) => ({
      title: `${page}:${text.slice(0, index).split("\n").length}`,
      note,
      code,
    }),
  );
}
