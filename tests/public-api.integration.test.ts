import { readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { root } from "./support/run.js";

/** What each subpath exports, then every declaration of ours that those lead to, without comments. */
function reportOnApi() {
  const { exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const entries = Object.entries(exports).flatMap(([subpath, { default: file }]) =>
    file ? [[`revtrail${subpath.slice(1)}`, join(root, file.replace(/\.js$/, ".d.ts"))]] : [],
  );
  const program = ts.createProgram(
    entries.map(([, file]) => file),
    { module: ts.ModuleKind.NodeNext, types: [] },
  );
  const checker = program.getTypeChecker();
  const printer = ts.createPrinter({ removeComments: true });
  const declarations = new Map();

  function collect(symbol) {
    const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    for (const declaration of target.declarations ?? []) {
      const node = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
      const file = node.getSourceFile();
      if (node.parent !== file || file.fileName.includes("node_modules") || declarations.has(node))
        continue;
      declarations.set(
        node,
        `${target.name}\0${printer.printNode(ts.EmitHint.Unspecified, node, file).replace(/^(export )?(declare )?/, "")}`,
      );
      visit(node);
    }
  }
  function visit(node) {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol) collect(symbol);
    node.forEachChild(visit);
  }

  const lists = entries.map(([name, file]) => {
    const exported = checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(file)),
    );
    exported.forEach(collect);
    return `${name} exports:\n${exported
      .map(({ name }) => `  ${name}\n`)
      .sort()
      .join("")}`;
  });
  return [
    ...lists,
    ...[...declarations.values()].sort().map((text) => `${text.split("\0")[1]}\n`),
  ].join("\n");
}

// After a deliberate change: npx vitest run tests/public-api --update. What was released must keep working.
test("the public API is the one in the checked-in report", async () => {
  await expect(reportOnApi()).toMatchFileSnapshot("../public-api.txt");
});
