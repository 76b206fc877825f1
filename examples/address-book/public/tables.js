import { el } from "./dom.js";
import { FIELDS, FIELD_NAMES } from "./fields.js";
import { wordDiff } from "./word-diff.js";

/** Old and new values side by side, from revtrail's `{ path, old, value }` changes. */
export function changesTable(changes, before = "Before", after = "After") {
  const rows = FIELD_NAMES.flatMap((name) => {
    const { old, value } = changes.find(({ path }) => path === `/${name}`) ?? {};
    if (!old && !value) return [];
    const words = wordDiff(old ?? "", value ?? "");
    return [row(name, comparedCell(words.before), comparedCell(words.after))];
  });
  if (rows.length === 0) return el("p", { className: "quiet" }, "No field differs.");
  const headings = ["Field", before, after].map((text) => el("th", { scope: "col" }, text));
  const head = el("thead", {}, el("tr", {}, ...headings));
  return el("table", {}, head, el("tbody", {}, ...rows));
}

/** A whole contact. */
export function dataTable(data) {
  const rows = FIELD_NAMES.filter((name) => data[name]).map((name) =>
    row(name, el("td", {}, data[name])),
  );
  return el("table", {}, el("tbody", {}, ...rows));
}

function row(name, ...cells) {
  return el("tr", {}, el("th", { scope: "row" }, FIELDS[name].label), ...cells);
}

function comparedCell(nodes) {
  const content = nodes.length > 0 ? nodes : [el("span", { className: "quiet" }, "empty")];
  return el("td", { className: "compared" }, ...content);
}
