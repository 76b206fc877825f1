// The two views into the past: any two revisions compared, and the contact as of a date.
import { api } from "./api.js";
import { $, el } from "./dom.js";
import { changesTable, dataTable } from "./tables.js";

let contact;
let shownCid;

$("#compare").ontoggle = $("#compare").onchange = compare;
$("#as-of").ontoggle = $("#as-of").onchange = asOf;

export function showLookBack(open) {
  const { revisions } = (contact = open);
  $("#look-back").hidden = revisions.length === 0;
  if (revisions[0]?.cid === shownCid) return;
  shownCid = revisions[0]?.cid;
  for (const select of [$("#from"), $("#to")]) {
    select.replaceChildren(
      ...revisions.map(({ number }) => new Option(`Revision ${number}`, number)),
    );
  }
  $("#from").selectedIndex = revisions.length - 1;
  compare();
  asOf();
}

function compare() {
  const [from, to] = [$("#from").value, $("#to").value];
  fill($("#compare"), from && to, async () => {
    const changes = await api("GET", `/${contact.id}/diff/${from}/${to}`);
    return [changesTable(changes, `Revision ${from}`, `Revision ${to}`)];
  });
}

function asOf() {
  fill($("#as-of"), $("#date").value, async () => {
    // The field has whole seconds. A change made within the chosen one counts.
    const date = new Date(new Date($("#date").value).getTime() + 999);
    const revision = await api("GET", `/${contact.id}/at/${date.toISOString()}`);
    if (!revision) return [note("This contact was not in the address book then.")];
    return [note(`Revision ${revision.number}, by ${revision.actor}`), dataTable(revision.data)];
  });
}

/** Each question gets a new box, so a late answer to an old one lands outside the page. */
async function fill(panel, asked, answer) {
  const box = el("div", {});
  panel.querySelector(".answer").replaceChildren(box);
  if (panel.open && asked) box.append(...(await answer().catch((error) => [note(error.message)])));
}

function note(text) {
  return el("p", { className: "quiet" }, text);
}
