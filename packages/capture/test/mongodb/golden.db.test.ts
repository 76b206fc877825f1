import { BSON } from "mongodb";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { servers } from "../../../../tests/support/servers.js";
import { createApp } from "./support.js";

const golden = BSON.EJSON.parse(
  readFileSync(new URL("golden/state-1.json", import.meta.url), "utf8"),
);

// An app may be upgraded in the middle of a baseline, with changes waiting.
test.runIf(servers.mongodbReplicaSet)(
  "a worker goes on from state in the first layout",
  async () => {
    const { db, posts, start, trail, errors } = await createApp({
      types: { Post: { omit: ["token"] } },
    });
    await posts.insertMany([1, 2].map((_id) => ({ _id, title: "Old" })));
    await (await start()).close();

    // A position means something only on the server that it has come from.
    const { position } = await db.collection("revisions_capture").findOne({ _id: "worker" });
    for (const [name, documents] of Object.entries(golden)) {
      if (name !== "posts") await db.collection(name).deleteMany();
      const withPosition = documents.map((each) => (each.position ? { ...each, position } : each));
      await db.collection(name).insertMany(withPosition);
    }
    await (await start({ setup: false })).flush();

    expect(errors).toEqual([]);
    const [stamped] = await trail(0);
    expect(stamped).toMatchObject({ actor: "user:7", meta: { ticket: 1 } });
    expect(stamped.data).toEqual({ _id: 0, title: "Stamped" });
    expect(await trail(1)).toEqual([]); // the baseline had got past it
    expect(await trail(2)).toMatchObject([
      { origin: "baseline", at: new Date("2024-03-01T10:00Z") },
    ]);
  },
);
