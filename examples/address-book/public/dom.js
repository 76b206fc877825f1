export const $ = (selector) => document.querySelector(selector);

/** Builds an element. Strings become text nodes, so what users type is never read as HTML. */
export function el(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter(Boolean));
  return element;
}

/** Moves only the nodes that are out of place, so an autosave steals no focus and no click. */
export function arrange(parent, nodes) {
  for (const child of [...parent.children]) if (!nodes.includes(child)) child.remove();
  nodes.forEach((node, index) => {
    if (parent.children[index] !== node) parent.insertBefore(node, parent.children[index] ?? null);
  });
}

/** Screen readers repeat a live region whenever it is written to. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}
