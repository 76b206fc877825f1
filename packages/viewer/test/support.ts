import { createHistory } from "revtrail";
import { createViewer } from "revtrail/viewer";

export const MARKUP = `</title></dd><script>alert(1)</script><img src=x onerror=alert(1)>"'&amp;\u202e%2F/?#`;

/** A viewer that lets everyone in. `open` returns a response with its text. */
export function viewerOf(history = createHistory({ storage: "memory:" })) {
  const viewer = createViewer(history, { base: "/history", authorize: () => true });
  async function open(path, options) {
    const response = await viewer(new Request(`http://localhost/history${path}`, options));
    return { status: response.status, headers: response.headers, html: await response.text() };
  }
  /** The words of a page's content, with no markup. */
  const read = async (path) =>
    /<main.*<\/main>/s
      .exec((await open(path)).html)[0]
      .replace(/<\/?(bdi|span|code)[^>]*>/g, "")
      .replace(/<[^>]*>/g, " ")
      .replace(/\s+/g, " ");
  return { history, viewer, open, read };
}

/** Records with markup in every place that holds text, and with names that a path cannot hold. */
export async function storeMarkup(history) {
  const by = { actor: MARKUP, origin: MARKUP, meta: { transaction: MARKUP, [MARKUP]: MARKUP } };
  for (const [type, id] of [
    [MARKUP, MARKUP],
    [".", ".."],
  ]) {
    for (const word of ["old", "new"]) {
      const data = {
        name: `${MARKUP} ${word}`,
        "": word,
        [MARKUP]: [{ [MARKUP]: word, name: MARKUP }],
        map: new Map([[MARKUP, word]]),
        link: "javascript:alert(1)",
      };
      await history.store(data, { type, id, ...by });
    }
  }
  await history.of(".", "..").markDeleted(by);
}
