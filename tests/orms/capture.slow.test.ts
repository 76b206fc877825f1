// The blocks for each ORM in docs/capture-actors.md are excerpts of app/capture.
import { rmSync } from "node:fs";
import { createHistory, findEach, verify } from "revtrail";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { node } from "../support/run.js";
import { servers } from "../support/servers.js";
import { newMongodbDatabase, newPostgresDatabase } from "./databases.js";
import { compileApp } from "./install.js";

let app;
beforeAll(async () => {
  app = await compileApp();
});
afterAll(() => rmSync(app.folder, { recursive: true }));

test("the set-up of every ORM passes the type check", () => {
  expect(app.compilerOutput).toBe("");
});

const ON_POSTGRES = servers.postgres ? ["prisma", "drizzle", "typeorm", "sequelize", "knex"] : [];
const ORMS = [...ON_POSTGRES, ...(servers.mongodbReplicaSet ? ["mongoose"] : [])];

test.each(ORMS)(
  "through %s, 30 users on three connections each get their committed changes, and no others",
  async (orm) => {
    const url = orm === "mongoose" ? newMongodbDatabase() : await newPostgresDatabase();
    const options = { cwd: app.folder, env: { DATABASE_URL: url } };
    const committed = JSON.parse(await node(["capture-users.js", orm], options));

    const history = createHistory({ storage: url });
    onTestFinished(() => history.close());
    const recorded = [];
    for await (const { id, event, data, actor } of findEach(history, {})) {
      recorded.push([Number(id), event, data.title, actor]);
    }
    expect(committed).toHaveLength(541);
    expect(recorded.sort()).toEqual(committed.sort());
    expect(await verify(history)).toMatchObject({ ok: true });
  },
);

test.runIf(servers.postgres)(
  "the manual's module for Prisma records, and lets the process end",
  async () => {
    const program = `import { capture, history, prisma } from "./capture/prisma-db.js";
    await history.run({ actor: "user:7" }, () => prisma.post.create({ data: { id: 1, title: "a", views: 0 } }));
    await capture.flush();
    const { actor, data } = await history.of("Post", 1).newest();
    console.log(JSON.stringify([actor, data]));
    await prisma.$disconnect();
    await history.close();`;
    const options = { cwd: app.folder, env: { DATABASE_URL: await newPostgresDatabase() } };
    const output = await node(["--input-type=module", "--eval", program], options);
    expect(JSON.parse(output)).toEqual(["user:7", { id: 1, title: "a" }]);
  },
);
