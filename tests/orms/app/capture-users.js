// Thirty users write at once through one ORM. It prints each change that was committed, as
// [id, event, title, actor]. The actor is taken from the script, and not from the scope.
import { captureMongodb, capturePostgres } from "revtrail/capture";
import { history, url } from "./capture/history.js";

const USERS = 30;
const ROUNDS = 4;
const SHARED_ID = 0;

const { posts } = await import(`./capture/${process.argv[2]}.js`);
const onError = (error) =>
  process.nextTick(() => {
    throw error;
  });
const capture = url.startsWith("mongodb")
  ? await captureMongodb(history, { url, collections: { posts: "Post" }, onError })
  : await capturePostgres(history, { url, tables: { posts: "Post" }, onError });
await capture.flush();

await posts.create(SHARED_ID, "shared");
const committed = [[SHARED_ID, "create", "shared", null]];

async function actAs(user) {
  const actor = user % 5 === 0 ? null : `user:${user}`;
  const asUser = (work) => (actor ? history.run({ actor }, work) : work());

  for (let round = 0; round < ROUNDS; round++) {
    const id = user * 100 + round;
    await asUser(() => posts.create(id, "new"));
    await asUser(() => posts.rename([id, SHARED_ID], `by ${id}`));
    committed.push([id, "create", "new", actor]);
    committed.push([id, "update", `by ${id}`, actor], [SHARED_ID, "update", `by ${id}`, actor]);

    const rollsBack = (user + round) % 2 === 0;
    const transaction = asUser(() =>
      posts.transaction(async (tx) => {
        await tx.rename([id], "last");
        await tx.remove(id);
        if (rollsBack) throw new Error("rolled back");
      }),
    );
    if (rollsBack) {
      await transaction.catch((error) => error.message === "rolled back" || Promise.reject(error));
      await asUser(() => posts.remove(id));
      committed.push([id, "delete", `by ${id}`, actor]);
    } else {
      await transaction;
      committed.push([id, "update", "last", actor], [id, "delete", "last", actor]);
    }
  }
}

await Promise.all(Array.from({ length: USERS }, (_, index) => actAs(index + 1)));
await capture.flush();
process.stdout.write(JSON.stringify(committed), () => process.exit());
