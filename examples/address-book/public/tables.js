import { el } from "./dom.js";
import { FIELDS, FIELD_NAMES } from "./fields.js";

/** Old and new values side by side, from revtrail's `{ path, old, value }` changes. */
export function changesTable(changes, before = "Before", after = "After") {
  const rows = FIELD_NAMES.flatMap((name) => {
    const { old, value } = changes.find(({ path }) => path === `/${name}`) ?? {};
    return old || value ? [row(name, cell("del", old), cell("ins", value))] : [];
  });
  if (rows.length === 0) return el("p", { className: "quiet" }, "No field differs.");
  const headings = ["Field", before, after].map((text) => el("th", { scope: "col" }, text));
  const head = el("thead", {}, el("tr", {}, ...headings));
  return el("table", {}, head, el("tbody", {}, ...rows));
}

/** A whole contact. */
export function dataTable(data) {
  const rows = FIELD_NAMES.filter((name) => data[name]).map((name) =>
    row(name, cell("span", data[name])),
  );
  return el("table", {}, el("tbody", {}, ...rows));
}

function row(name, ...cells) {
  return el("tr", {}, el("th", { scope: "row" }, FIELDS[name].label), ...cells);
}

function cell(tag, text) {
  return el("td", {}, text ? el(tag, {}, text) : el("span", { className: "quiet" }, "empty"));
}
