// Writes the JavaScript of the published package: dist/<name>.js and dist/<name>.cjs.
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

export async function writeCode(entryNames, { dependencies, peerDependencies }) {
  const entries = Object.fromEntries(
    entryNames.map((name) => [name, `packages/entry/dist/${name}.js`]),
  );
  const shared = {
    // With "node", Rolldown would add a Node-only import to code that browsers load too.
    platform: "neutral",
    external: [/^node:/, ...Object.keys({ ...dependencies, ...peerDependencies })],
  };
  const outputFor = (format, extension) => ({
    format,
    dir: "dist",
    entryFileNames: `[name].${extension}`,
    chunkFileNames: `chunks/[name].${extension}`,
    minifyInternalExports: false,
  });

  await build({
    ...shared,
    input: { ...entries, cli: "packages/cli/bin/revtrail.js" },
    output: outputFor("esm", "js"),
  });
  await build({
    ...shared,
    input: entries,
    plugins: [requireDrivers],
    output: outputFor("cjs", "cjs"),
  });
}
