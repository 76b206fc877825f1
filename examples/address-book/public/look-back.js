// Two panels: one compares any two revisions, and one shows the contact as of a date.
import { api } from "./api.js";
import { $, el } from "./dom.js";
import { changesTable, dataTable } from "./tables.js";

let contact;
let shownCid;

$("#compare").ontoggle = $("#compare").onchange = showComparison;
$("#as-of").ontoggle = $("#as-of").onchange = showAsOf;

export function showLookBack(selected) {
  contact = selected;
  const { revisions } = contact;
  $("#look-back").hidden = revisions.length === 0;
  if (revisions[0]?.cid === shownCid) return;
  shownCid = revisions[0]?.cid;
  for (const select of [$("#from"), $("#to")]) {
    select.replaceChildren(
      ...revisions.map(({ number }) => new Option(`Revision ${number}`, number)),
    );
  }
  $("#from").selectedIndex = revisions.length - 1;
  showComparison();
  showAsOf();
}

function showComparison() {
  const from = $("#from").value;
  const to = $("#to").value;
  showResult($("#compare"), from && to, async () => {
    const changes = await api("GET", `/${contact.id}/diff/${from}/${to}`);
    return [changesTable(changes, `Revision ${from}`, `Revision ${to}`)];
  });
}

function showAsOf() {
  showResult($("#as-of"), $("#date").value, async () => {
    // The input has whole seconds. Add 999 ms to include changes made during that second.
    const date = new Date(new Date($("#date").value).getTime() + 999);
    const revision = await api("GET", `/${contact.id}/at/${date.toISOString()}`);
    if (!revision) return [note("This contact was not in the address book then.")];
    return [note(`Revision ${revision.number}, by ${revision.actor}`), dataTable(revision.data)];
  });
}

/** Each request gets a new element, so a late response to an older request is never shown. */
async function showResult(panel, hasInput, load) {
  const box = el("div", {});
  panel.querySelector(".answer").replaceChildren(box);
  if (!panel.open || !hasInput) return;
  box.append(...(await load().catch((error) => [note(error.message)])));
}

function note(text) {
  return el("p", { className: "quiet" }, text);
}
