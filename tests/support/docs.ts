import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "./run.js";

const read = (path) => readFileSync(join(root, path), "utf8");
const exists = (path) => existsSync(join(root, path));
const pathsIn = (folder, options) =>
  readdirSync(join(root, folder), options).map((name) => `${folder}/${name}`);

const PACKAGES = JSON.parse(read("package.json"))
  .workspaces.flatMap((pattern) =>
    pattern.endsWith("/*") ? pathsIn(pattern.slice(0, -2)) : pattern,
  )
  .filter((folder) => exists(`${folder}/package.json`));

/** The Markdown pages in the root and in docs/, and the README of each package and example. */
export const PAGES = [
  ...readdirSync(root),
  ...pathsIn("docs"),
  ...[...PACKAGES, ...pathsIn("examples")].map((folder) => `${folder}/README.md`),
].filter((path) => path.endsWith(".md") && exists(path));

/** The TypeScript files of every package. */
export const SOURCES = PACKAGES.flatMap((folder) =>
  pathsIn(`${folder}/src`, { recursive: true }),
).filter((path) => path.endsWith(".ts"));

/** A page's TypeScript blocks, each with the text of the HTML comment above it, if there is one. */
export const examplesOf = (page) => codeBlocksIn(read(page), page, 1);

/** The same for the JSDoc comments of a source file that have an `@example` tag. */
export function jsdocExamplesOf(source) {
  const text = read(source);
  return [...text.matchAll(/^ *\/\*\*[^]*?\*\//gm)]
    .filter(([comment]) => comment.includes("@example"))
    .flatMap(({ 0: comment, index }) => {
      const markdown = comment.replace(/^ *\* ?/gm, "");
      return codeBlocksIn(markdown, source, 1 + linesBefore(text, index));
    });
}

function codeBlocksIn(markdown, path, firstLine) {
  return [...markdown.matchAll(/(?:^<!-- (.*) -->\n+)?^```ts\n([^]*?)^```$/gm)].map(
    ({ 1: note = "", 2: code, index }) => ({
      title: `${path}:${firstLine + linesBefore(markdown, index)}`,
      note,
      code,
    }),
  );
}

const linesBefore = (text, index) => text.slice(0, index).split("\n").length - 1;
