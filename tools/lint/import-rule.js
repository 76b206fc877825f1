// An ESLint rule that keeps imports running one way, and keeps adapters and the command to what an
// outsider can import. docs/architecture.md explains the layers.
import { dirname, join, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** Stands for all of Node's modules. Packages that run in browsers may not import them. */
const NODE = "node:*";
const ours = (...names) => names.map((name) => `@revtrail/${name}`);

const INTERNALS = ours("values", "core", "core/internal");
/** Published as `revtrail/core` and `revtrail/adapter-kit`. */
const FOR_ADAPTERS = ours("core", "adapter-kit");
const ADAPTERS = ours("memory", "postgres", "redis", "mongodb", "sqlite");
/** Each is published whole, as `revtrail` or as one of its subpaths. */
const PUBLIC = [...FOR_ADAPTERS, ...ADAPTERS, ...ours("entry", "conformance", "capture", "viewer")];
const DRIVERS = ["pg", "ioredis", "mongodb", "better-sqlite3"];

/** All that the `src` of each folder may import, besides its own files. */
const ALLOWED = {
  "packages/values": [],
  "packages/core": ours("values"),
  "packages/adapter-kit": INTERNALS,
  "packages/query": INTERNALS,
  "packages/maintenance": INTERNALS,
  "packages/compact": INTERNALS,
  "packages/orm": ours("values"),
  "adapters/memory": FOR_ADAPTERS,
  "adapters/postgres": [...FOR_ADAPTERS, NODE, "pg"],
  "adapters/redis": [...FOR_ADAPTERS, NODE, "ioredis"],
  "adapters/mongodb": [...FOR_ADAPTERS, NODE, "mongodb", "mongoose"],
  "adapters/sqlite": [...FOR_ADAPTERS, NODE, "better-sqlite3"],
  "packages/capture": [
    ...INTERNALS,
    ...ours("adapter-kit", "postgres", "postgres/connection", "mongodb/connection"),
    ...ours("query/undo-target"),
    NODE,
    "mongodb",
  ],
  "conformance-tests": [...FOR_ADAPTERS, NODE],
  "packages/entry": [
    ...INTERNALS,
    ...ADAPTERS,
    ...ours("adapter-kit", "query", "maintenance", "compact", "orm", "conformance"),
    ...ours("mongodb/storage", "capture"),
  ],
  "packages/viewer": [
    ...ours("entry"),
    "preact",
    "preact-render-to-string",
    "diff",
    "csv-stringify/sync",
  ],
  "packages/cli": [...PUBLIC, NODE, "commander", "diff"],
  "tools/test-servers": [NODE, ...DRIVERS],
  "tools/bench": [...PUBLIC, NODE, ...DRIVERS, ...ours("test-servers")],
};

export const importRule = {
  meta: {
    type: "problem",
    schema: [],
    messages: {
      notAllowed: '{{folder}} may not import "{{source}}". See tools/lint/import-rule.js.',
      outsideFolder: '"{{source}}" is outside {{folder}}. Import a package by its name.',
    },
  },

  create(context) {
    const [folder] = relative(ROOT, context.filename).replaceAll(sep, "/").split("/src/");

    function check(node) {
      const source = node?.value ?? node?.quasis?.[0].value.cooked;
      // Anything else is computed when the program runs, such as the path of a user's module.
      if (typeof source !== "string") return;
      const report = (messageId) => context.report({ node, messageId, data: { folder, source } });

      if (source.startsWith(".")) {
        const target = join(dirname(context.filename), source);
        if (!target.startsWith(join(ROOT, folder, sep))) report("outsideFolder");
      } else if (!ALLOWED[folder]?.includes(source.startsWith("node:") ? NODE : source)) {
        report("notAllowed");
      }
    }
    const checkSource = (node) => check(node.source);
    return {
      ImportDeclaration: checkSource,
      ImportExpression: checkSource,
      ExportAllDeclaration: checkSource,
      ExportNamedDeclaration: checkSource,
      TSImportType: checkSource,
      TSExternalModuleReference: (node) => check(node.expression),
    };
  },
};
