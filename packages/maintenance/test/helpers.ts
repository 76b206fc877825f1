import { contentId, exportHistory } from "revtrail";

export const range = (count) => Array.from({ length: count }, (_, index) => index + 1);

/** Long enough for `compact` to store deltas. */
export const postOf = (id, n) => ({ id, n, body: "The same text in every revision. ".repeat(3) });

/** Revision n of the post is made n seconds into 1970. */
export function writePost(history, id, count, options = {}) {
  const stamp = { type: "Post", actor: "ann", origin: "api", meta: { why: "test" }, ...options };
  return Promise.all(
    range(count).map(async (n) => {
      const { revision } = await history.store(postOf(id, n), { ...stamp, at: new Date(n * 1000) });
      return revision;
    }),
  );
}

export async function numbersOf(history, id) {
  const revisions = await history.of("Post", id).list({ order: "oldest" });
  return revisions.map(({ number }) => number);
}

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

export const linesOf = (history, selection) => collect(exportHistory(history, selection));

/** A stored revision with these changes, and with both its ids worked out again. */
export async function forge(stored, changes) {
  const { cid, data, ...header } = { ...stored, ...changes };
  header.contentId = changes.contentId ?? (await contentId(JSON.parse(data)));
  return { ...header, data, cid: await contentId(header) };
}
