import { beforeAll, expect, test } from "vitest";
import { servers } from "../support/servers.js";
import { freshNamespace } from "../support/setups.js";
import { appWith, asInCheckout } from "./app.js";

// The settings of a new NestJS project, with nothing added for revtrail.
const jest = {
  moduleFileExtensions: ["js", "json", "ts"],
  rootDir: "src",
  testRegex: ".*\\.spec\\.ts$",
  transform: { "^.+\\.(t|j)s$": "ts-jest" },
  testEnvironment: "node",
};
const common = {
  declaration: true,
  emitDecoratorMetadata: true,
  experimentalDecorators: true,
  skipLibCheck: true,
  strictNullChecks: true,
};
const COMPILER_OPTIONS = {
  "NestJS 10": { ...common, module: "commonjs", target: "ES2021" },
  "NestJS 11": {
    ...common,
    module: "nodenext",
    moduleResolution: "nodenext",
    esModuleInterop: true,
    isolatedModules: true,
    target: "ES2023",
  },
};

const urls = ["memory:", servers.postgres, servers.redis, servers.mongodbReplicaSet].filter(
  Boolean,
);

const specFor = (namespace) => `
  import { ObjectId } from "mongodb";
  import { createHistory, find, RevtrailError, verify } from "revtrail";
  import { bsonCodecs } from "revtrail/mongodb";

  test.each(${JSON.stringify(urls)})("stores in %s", async (storage) => {
    const history = createHistory({ storage, namespace: "${namespace}", codecs: bsonCodecs });
    const post = { id: 1, author: new ObjectId(), on: new Date(5), file: Buffer.from("a"), tags: ["a"] };
    try {
      await history.run({ actor: "user:7" }, async () => {
        await history.store(post, { type: "Post" });
        await history.store({ ...post, tags: [] }, { type: "Post" });
      });
      const { revisions } = await find(history, { actor: "user:7" });
      expect(revisions.map(({ data }) => data)).toEqual([{ ...post, tags: [] }, post]);
      expect(revisions[0].data.author).toBeInstanceOf(ObjectId);
      expect(await verify(history)).toMatchObject({ ok: true, checked: 2 });
      await expect(history.of("Post", 2).markDeleted()).rejects.toBeInstanceOf(RevtrailError);
    } finally {
      await history.close();
    }
  }, 60_000);`;

let app;
beforeAll(async () => {
  const fromCheckout = ["typescript", "@types/node", "pg", "ioredis", "mongodb"].map(asInCheckout);
  const packages = ["jest@30.5.2", "ts-jest@29.4.15", "@types/jest@30.0.0", ...fromCheckout];
  app = await appWith(packages, { jest });
});

test.each(Object.entries(COMPILER_OPTIONS))(
  "Jest with ts-jest stores in each database, in a project as %s makes it",
  async (_, compilerOptions) => {
    app.write({
      "tsconfig.json": { compilerOptions },
      "src/history.spec.ts": specFor(freshNamespace()),
    });
    const report = JSON.parse(await app.run(app.bin("jest"), ["--json", "--no-cache"]));
    expect(report).toMatchObject({ success: true, numPassedTests: urls.length });
  },
);
