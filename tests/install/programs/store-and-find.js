// Usage: store-and-find.js <url> <namespace>
import { createHistory, find } from "revtrail";

const [storage, namespace] = process.argv.slice(2);
const history = createHistory({ storage, namespace });
await history.run({ actor: "user:7" }, () =>
  history.store({ id: 1, title: "Hello" }, { type: "Post" }),
);
const { revisions } = await find(history, { type: "Post" });
for (const { data, actor } of revisions) console.log(`${data.title} by ${actor}`);
await history.close();
