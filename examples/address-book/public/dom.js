export const $ = (selector) => document.querySelector(selector);

/** Builds an element. Strings become text nodes, so what users type is never read as HTML. */
export function el(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter(Boolean));
  return element;
}

/** Sets the children. Moves only misplaced ones, so that autosave does not lose focus or clicks. */
export function arrange(parent, nodes) {
  for (const child of [...parent.children]) if (!nodes.includes(child)) child.remove();
  nodes.forEach((node, index) => {
    if (parent.children[index] !== node) parent.insertBefore(node, parent.children[index] ?? null);
  });
}

/** Writes only if the text differs, because screen readers repeat a live region on each write. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}
