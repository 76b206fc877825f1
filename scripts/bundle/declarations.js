// Writes the types of the published package. Both builds re-export one set of declarations in
// dist/types, so a History from `require` has the same type as one from `import`.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, posix, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";

/** The path in `from "…"` or `import("…")`, where it leads to a file or a workspace of ours. */
const OWN_IMPORT = /(?<=^(?:import|export|\}).* from "|\bimport\(")(?:\.|@revtrail\/)[^"]+/gm;
const COMMENT_LINE = /^\s*(\/\*\*|\*)/;

/** From "/…/packages/core/dist/history.js" to "dist/types/packages/core/history.js". */
function publishedPath(compiled) {
  const folders = relative(".", compiled).split(sep);
  return posix.join("dist/types", ...folders.filter((folder) => folder !== "dist"));
}

const declarationOf = (file) => file.replace(/\.js$/, ".d.ts");
const importPath = (from, to) => `./${posix.relative(posix.dirname(from), to)}`;

function write(file, text) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
}

/** Copies a module's declarations, with relative paths for workspace names. Returns its imports. */
function copyDeclarations(compiled) {
  const imported = [];
  const toRelativePath = (specifier) => {
    const file = specifier.startsWith(".")
      ? join(dirname(compiled), specifier)
      : fileURLToPath(import.meta.resolve(specifier));
    imported.push(file);
    return importPath(publishedPath(compiled), publishedPath(file));
  };
  const lines = readFileSync(declarationOf(compiled), "utf8")
    .split("\n")
    .map((line) => (COMMENT_LINE.test(line) ? line : line.replaceAll(OWN_IMPORT, toRelativePath)));
  write(declarationOf(publishedPath(compiled)), lines.join("\n"));
  return imported;
}

export function writeDeclarations(entries) {
  const modules = new Set();
  for (const [name, source] of Object.entries(entries)) {
    const compiled = resolve(source);
    modules.add(compiled);
    const text = `export * from "${importPath(`dist/${name}`, publishedPath(compiled))}";\n`;
    write(`dist/${name}.d.ts`, text);
    write(`dist/${name}.d.cts`, text);
  }
  // The loop also visits the modules that it adds.
  for (const module of modules) for (const file of copyDeclarations(module)) modules.add(file);

  // ES modules may import CommonJS declarations. The other way round is an error under `node16`.
  write("dist/types/package.json", '{ "type": "commonjs" }\n');
}
