import { diffWordsWithSpace } from "/diff.js";
import { el } from "./dom.js";

// Comparing two long, unrelated texts would freeze the page. Past this, all the text is marked.
const MAX_EDIT_LENGTH = 400;

/** Returns both texts as lists of nodes, with removed words in <del> and added words in <ins>. */
export function wordDiff(before, after) {
  const parts = diffWordsWithSpace(before, after, { maxEditLength: MAX_EDIT_LENGTH }) ?? [
    { value: before, removed: true },
    { value: after, added: true },
  ];
  const oldParts = parts.filter((part) => part.value && !part.added);
  const newParts = parts.filter((part) => part.value && !part.removed);
  return { before: markChanges(oldParts, "del"), after: markChanges(newParts, "ins") };
}

/** Changed words with only spaces between them share one element, so they read as a phrase. */
function markChanges(parts, tag) {
  const isChanged = (part) => part?.added || part?.removed;
  const nodes = [];
  for (const [index, part] of parts.entries()) {
    const isInPhrase =
      !part.value.trim() && isChanged(parts[index - 1]) && isChanged(parts[index + 1]);
    if (!isChanged(part) && !isInPhrase) nodes.push(part.value);
    else if (nodes.at(-1) instanceof Element) nodes.at(-1).append(part.value);
    else nodes.push(el(tag, {}, part.value));
  }
  return nodes;
}
