import { build } from "esbuild";
import { Router } from "express";

const SOURCE_BY_PATH = {
  "/revtrail-core.js": 'export * from "revtrail/core"',
  "/diff.js": 'export { diffWordsWithSpace } from "diff"',
  "/fast-json-patch.js": 'export { compare } from "fast-json-patch"',
};

/** Serves the packages that the browser imports. They are bundled here, so there is no build step. */
export async function libraryRoutes() {
  const routes = Router();
  for (const [path, contents] of Object.entries(SOURCE_BY_PATH)) {
    const { outputFiles } = await build({
      stdin: { contents, resolveDir: import.meta.dirname },
      bundle: true,
      format: "esm",
      write: false,
    });
    routes.get(path, (req, res) => res.type("js").send(outputFiles[0].text));
  }
  return routes;
}
