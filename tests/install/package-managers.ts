import { join } from "node:path";
import { checkout, emptyApp, tarball } from "./app.js";

/** Each is installed from its npm package. `node` is how it runs a script, if not by Node alone. */
export const PACKAGE_MANAGERS = {
  "Yarn 1": { from: "yarn@1.22.22", bin: "yarn" },
  "Yarn 4": { from: "@yarnpkg/cli-dist@4.18.1", bin: "yarn", node: ["node"] },
  Bun: { from: "bun@1.5.0", bin: "bun" },
  pnpm: { from: "pnpm@12.30.1", bin: "pnpm" },
};

/** npm's own settings, under the names by which the other package managers read them. */
async function networkSettings(name) {
  const config = JSON.parse(await checkout.run("npm", ["config", "list", "--json"]));
  const { registry, cafile, proxy, "https-proxy": httpsProxy } = config;
  const forYarn = {
    "Yarn 1": { YARN_REGISTRY: registry },
    "Yarn 4": {
      YARN_NPM_REGISTRY_SERVER: registry,
      YARN_HTTP_PROXY: proxy,
      YARN_HTTPS_PROXY: httpsProxy,
    },
  };
  const settings = { npm_config_registry: registry, NODE_EXTRA_CA_CERTS: cafile, ...forYarn[name] };
  return Object.fromEntries(Object.entries(settings).filter(([, value]) => value));
}

/**
 * An app in which the named package manager has installed the tarball and these packages.
 * Its `manager(args)` runs that package manager, and its `node` finds the packages as that one does.
 */
export async function appInstalledBy(name, packages) {
  const { from, bin, node } = PACKAGE_MANAGERS[name];
  const tool = emptyApp();
  await tool.npm(["install", from]);

  const env = {
    ...(await networkSettings(name)),
    // Caches and state go to a throwaway folder. Yarn 1 would otherwise reuse an older tarball.
    XDG_CACHE_HOME: join(tool.folder, "cache"),
    XDG_DATA_HOME: join(tool.folder, "data"),
    XDG_STATE_HOME: join(tool.folder, "state"),
    YARN_CACHE_FOLDER: join(tool.folder, "cache/yarn"),
    BUN_INSTALL_CACHE_DIR: join(tool.folder, "cache/bun"),
    // No telemetry, and no checks for updates.
    YARN_ENABLE_TELEMETRY: "0",
    DO_NOT_TRACK: "1",
    CI: "true",
  };
  const app = emptyApp();
  const manager = (args, more) => app.run(tool.bin(bin), args, { ...env, ...more });
  await manager(["add", `revtrail@file:${await tarball()}`, ...packages]);
  return {
    ...app,
    manager,
    node: node ? (args, more) => manager([...node, ...args], more) : app.node,
  };
}
