// Writes the JavaScript of the published package: dist/<name>.js and dist/<name>.cjs.
import { readFileSync } from "node:fs";
import { basename, dirname, join, relative, sep } from "node:path";
import { build } from "rolldown";

/**
 * Jest's default mode has no `import()`, so the CommonJS build loads drivers with `require`.
 * Rolldown's own option for this moves the call into a callback. An app's bundler would then not
 * see the `try` around it, and would fail on each driver that is not installed.
 */
const requireDrivers = {
  name: "require-drivers",
  transform: (code) => code.replaceAll(/await import\(("[^".]+")\)/g, "require($1)"),
};

/** Copies each .cjs file of ours unchanged. In an ES module, its `require` calls would not work. */
const copyCommonJs = {
  name: "copy-commonjs",
  resolveId(specifier, importer) {
    if (!specifier.endsWith(".cjs")) return null;
    const name = basename(specifier);
    this.emitFile({
      type: "asset",
      fileName: name,
      source: readFileSync(join(dirname(importer), specifier)),
    });
    return { id: `./${name}`, external: true };
  },
};

/** We ship only our own code. Another package's would need its licence beside it. */
const refuseOtherPackages = {
  name: "refuse-other-packages",
  load(file) {
    if (!relative(".", file).includes("node_modules")) return null;
    this.error(`${file} would be bundled. Add its package to the root's \`dependencies\`.`);
  },
};

/** Names a shared file after the workspace that its code comes from, for readable stack traces. */
function chunkName({ moduleIds }) {
  const folders = dirname(moduleIds.at(-1) ?? "").split(sep);
  const workspace = folders[folders.lastIndexOf("dist") - 1];
  return `shared-${workspace ?? "runtime"}`;
}

export async function writeCode(entries, { dependencies, peerDependencies }) {
  const packages = Object.keys({ ...dependencies, ...peerDependencies });
  const shared = {
    // With "node", Rolldown would add a Node-only import to code that browsers load too.
    platform: "neutral",
    makeAbsoluteExternalsRelative: false,
    external: [/^node:/, ...packages.map((name) => new RegExp(`^${name}(/|$)`))],
  };
  const outputFor = (format, extension) => ({
    format,
    dir: "dist",
    entryFileNames: `[name].${extension}`,
    chunkFileNames: (chunk) => `${chunkName(chunk)}.${extension}`,
    minifyInternalExports: false,
  });

  await build({
    ...shared,
    input: { ...entries, cli: "packages/cli/bin/revtrail.js" },
    plugins: [refuseOtherPackages, copyCommonJs],
    output: outputFor("esm", "js"),
  });
  await build({
    ...shared,
    input: entries,
    plugins: [refuseOtherPackages, copyCommonJs, requireDrivers],
    output: outputFor("cjs", "cjs"),
  });
  // Core once more, with the smaller files that the workspaces' `browser` fields name.
  await build({
    ...shared,
    input: { "core.browser": entries.core },
    resolve: { aliasFields: [["browser"]] },
    plugins: [refuseOtherPackages],
    output: outputFor("esm", "js"),
  });
}
