import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const manifest = (folder) => JSON.parse(readFileSync(path(`${folder}/package.json`), "utf8"));

// Tests import packages by their public names and get the source, so no build comes in between.
const { references } = JSON.parse(readFileSync(path("tsconfig.json"), "utf8"));
const folders = references.map((reference) => reference.path);
const alias = [
  { find: /^revtrail$/, replacement: path("packages/entry/src/index.ts") },
  { find: /^revtrail\/viewer$/, replacement: path("packages/viewer/src/index.ts") },
  { find: /^revtrail\/([\w-]+)$/, replacement: path("packages/entry/src/$1.ts") },
  ...folders.flatMap((folder) => {
    const { name, exports } = manifest(folder);
    return Object.entries(exports)
      .filter(([, target]) => target.default)
      .map(([subpath, target]) => ({
        find: new RegExp(`^${name}${subpath.slice(1)}$`),
        replacement: path(`${folder}/${target.default.replace(/dist\/(.*)\.js$/, "src/$1.ts")}`),
      }));
  }),
];

// A test file's suffix decides its tier. docs/testing.md describes each.
const named = (...suffixes) => suffixes.map((suffix) => `**/*.${suffix}.test.ts`);
const globalSetup = ["tests/support/global-setup.ts"];

function project(name, { exclude = [], ...options }) {
  return {
    resolve: { alias },
    test: {
      name,
      testTimeout: 120_000,
      hookTimeout: 120_000,
      // Files share a worker's modules, which halves the time. So a test must undo its spies and timers.
      isolate: false,
      exclude: [...exclude, "**/node_modules/**", ".cache/**"],
      ...options,
    },
  };
}

export default defineConfig({
  test: {
    // One more than a small machine has cores, because many tests wait for a server.
    maxWorkers: 3,
    projects: [
      project("unit", {
        include: ["**/*.test.ts"],
        exclude: named("integration", "db", "wide", "slow"),
      }),
      project("integration", {
        include: named("integration", "db", "wide"),
        globalSetup,
        provide: { width: "narrow" },
      }),
      project("slow", {
        include: named("wide", "slow"),
        globalSetup,
        provide: { width: "full" },
        // Installs load the disk and the processor, and tests beside them would run out of time.
        maxWorkers: 2,
        isolate: true,
        testTimeout: 300_000,
        hookTimeout: 300_000,
        // Vitest allows another number of workers only in a separate group.
        sequence: { groupOrder: 1 },
      }),
    ],
  },
});
