// A first look at revtrail: `npm start`. Set REVTRAIL_URL to keep the history in a database.
import { randomUUID } from "node:crypto";
import { createHistory, RevtrailError, shortId } from "revtrail";

const DAY = 24 * 60 * 60 * 1000;
const daysAgo = (days) => new Date(Date.now() - days * DAY);
const heading = (text) => console.log(`\n${text}`);

async function tour(history) {
  // Use a new record on each run, so that the output is the same on a database with earlier runs.
  const draft = {
    slug: `tour-${randomUUID().slice(0, 8)}`,
    title: "Hello",
    status: "draft",
    tags: ["news"],
  };
  const edited = { ...draft, title: "Hello, world", tags: ["intro", "news"] };
  const live = { ...edited, status: "live" };

  heading("Four saves, of which the last changes nothing:");
  for (const [post, actor, days] of [
    [draft, "user:7", 30],
    [edited, "user:7", 20],
    [live, "user:12", 10],
    [live, "user:12", 5],
  ]) {
    const { revision, changed } = await history.store(post, {
      type: "Post",
      actor,
      at: daysAgo(days),
    });
    console.log(
      changed
        ? `  stored revision ${revision.number}`
        : `  skipped: same as revision ${revision.number}`,
    );
  }
  const trail = history.of("Post", draft.slug);

  heading("What changed from revision 1 to 3:");
  for (const { op, path, old, value } of await trail.diff(1, 3)) {
    const values = [old, value]
      .filter((side) => side !== undefined)
      .map((side) => JSON.stringify(side));
    console.log(`  ${op.padEnd(8)}${path.padEnd(9)}${values.join(" → ")}`);
  }

  heading("The post as it was 15 days ago:");
  console.log(`  ${JSON.stringify((await trail.at(daysAgo(15))).data)}`);

  heading("After a revert to revision 1:");
  console.log(`  ${JSON.stringify((await trail.revert(1, { actor: "user:7" })).revision.data)}`);

  heading("The history:");
  for (const { number, cid, at, event, actor, fields } of await trail.list()) {
    console.log(
      `  ${number}  ${shortId(cid)}  ${at.toISOString()}  ${event.padEnd(8)}${actor.padEnd(9)}${fields.join(", ")}`,
    );
  }
}

const storage = process.env.REVTRAIL_URL || "memory:";
let history;
try {
  history = createHistory({ storage, types: { Post: { id: (post) => post.slug } } });
  console.log(`Storage: ${storage.split(":")[0]}`);
  await tour(history);
} catch (error) {
  if (!(error instanceof RevtrailError)) throw error;
  console.error(`${error.code}: ${error.message}`);
  process.exitCode = 1;
} finally {
  await history?.close();
}
