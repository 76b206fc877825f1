import { beforeAll, describe, expect, test } from "vitest";
import { servers } from "../support/servers.js";
import { freshNamespace } from "../support/setups.js";
import { appWith, asInCheckout, emptyApp, tarball } from "./app.js";
import { appInstalledBy } from "./package-managers.js";

const OLDEST = "mongoose@8.0.0";
const RECENT = "mongoose@8.24.15";
const url = servers.mongodbReplicaSet;

async function nestedByNpm() {
  const app = emptyApp();
  await app.npm([
    "install",
    "--install-strategy=nested",
    "--legacy-peer-deps",
    await tarball(),
    RECENT,
  ]);
  await expect(app.node(["--eval", 'require("mongodb")'])).rejects.toThrow("Cannot find module");
  return app;
}

/** Runs each list of steps in a process of its own. Returns what the last one printed. */
async function inProcesses(app, ...processes) {
  app.copy("mongoose-orders.js");
  const namespace = freshNamespace();
  let output;
  for (const steps of processes) {
    output = await app.node(["mongoose-orders.js", url, namespace, ...steps]);
  }
  return output.trim();
}

let withBoth;
const besideMongodb7 = () =>
  (withBoth ??= appWith([RECENT, ...["mongodb", "@types/node"].map(asInCheckout)]));

describe.skipIf(!url).each([
  ["Mongoose 8.0, whose driver is hoisted", () => appWith([OLDEST])],
  ["Mongoose 8, whose driver is nested", nestedByNpm],
  ["Mongoose 8 under Yarn 4", () => appInstalledBy("Yarn 4", [RECENT])],
  ["Mongoose 8 beside mongodb 7", besideMongodb7],
])("with %s, a reverted document can be written back", (_, install) => {
  let app;
  beforeAll(async () => {
    app = await install();
  });

  test("by the process that stored it", async () => {
    expect(await inProcesses(app, ["storeFromMongoose", "writeByMongoose"])).toBe("revision 3");
  });

  test("by a process that has only read", async () => {
    expect(await inProcesses(app, ["storeFromMongoose"], ["writeByMongoose"])).toBe("revision 3");
  });

  test("when it was stored as a Mongoose document, not as a lean one", async () => {
    const output = await inProcesses(app, ["storeMongooseDocument"], ["saveMongooseDocument"]);
    expect(output).toBe("revision 3");
  });

  test("in a transaction on Mongoose's own connection", async () => {
    const output = await inProcesses(app, ["storeFromMongoose"], ["writeInMongooseTransaction"]);
    expect(output).toBe("revision 3");
  });
});

describe.skipIf(!url)("an app with Mongoose 8 and mongodb 7", () => {
  let app;
  beforeAll(async () => {
    app = await besideMongodb7();
  });

  test("writes back through mongodb 7 if it has stored only values of that driver", async () => {
    expect(await inProcesses(app, ["storeFromDriver", "writeByDriver"])).toBe("revision 3");
  });

  test("writes back through mongodb 7 if it names that library", async () => {
    const output = await inProcesses(
      app,
      ["storeFromMongoose"],
      ["chooseDriverBson", "writeByDriver"],
    );
    expect(output).toBe("revision 3");
  });

  test("reads values of mongodb 7 in a process that does not import Mongoose", async () => {
    const namespace = freshNamespace();
    app.copy("mongoose-orders.js");
    await app.node(["mongoose-orders.js", url, namespace, "storeFromMongoose"]);
    const program = `import { ObjectId } from "mongodb";
      import { createHistory, find } from "revtrail";
      import { bsonCodecs } from "revtrail/mongodb";
      const history = createHistory({ storage: "${url}", namespace: "${namespace}", codecs: bsonCodecs });
      console.log((await find(history)).revisions[0].data._id instanceof ObjectId);
      await history.close();`;
    expect(await app.node(["--input-type=module", "--eval", program])).toBe("true\n");
  });

  test("type-checks when it passes Mongoose's connection, session and library", async () => {
    app.write({
      "app.ts": `import mongoose from "mongoose";
        import { createHistory } from "revtrail";
        import { bsonCodecsFor, mongodbStorage } from "revtrail/mongodb";
        const storage = mongodbStorage({ db: mongoose.connection.db! });
        const history = createHistory({ storage, codecs: bsonCodecsFor(mongoose.mongo.BSON) });
        const Order = mongoose.model("Order", new mongoose.Schema({}));
        await history.transaction(({ session }) => Order.create([{}], { session }));
        history.using({ storageOptions: { session: await mongoose.startSession() } });`,
    });
    const options = "--strict --module nodenext --target es2022 --skipLibCheck --noEmit";
    expect(await app.tsc([...options.split(" "), "app.ts"])).toBe("");
  });
});
