import { shortId } from "/revtrail-core.js";
import { $, arrange, el } from "./dom.js";
import { changesTable, dataTable } from "./tables.js";

const VERBS = { create: "added", update: "edited", delete: "deleted", revert: "restored" };
const dates = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

export function showTimeline(contact) {
  // A revision never changes, so its entry is built once.
  const entries = contact.revisions.map(
    (revision) => document.getElementById(revision.cid) ?? entry(contact, revision),
  );
  arrange($("#timeline"), entries);
}

/** Marks the revision that a short link led to, and shows all of its data. */
export function highlightRevision(revision) {
  $("#linked")?.remove();
  if (!revision) return;
  const caption = el("h4", {}, `The contact at revision ${revision.number}`);
  const item = document.getElementById(revision.cid);
  item
    .querySelector("footer")
    .before(el("div", { id: "linked" }, caption, dataTable(revision.data)));
  item.focus();
}

function entry(contact, { number, event, actor, at, cid, data, meta, changes = [] }) {
  const link = `/r/${shortId(cid)}`;
  const object = meta?.restored ? `revision ${meta.restored}` : "it";
  const restore = {
    ariaLabel: `Restore revision ${number}`,
    onclick() {
      $("#title").focus(); // The result is shown next to the title.
      contact.restore(number);
    },
  };
  return el(
    "li",
    { id: cid, className: event, tabIndex: -1, ariaLabel: `Revision ${number}` },
    el("span", { className: "number", ariaHidden: "true" }, String(number)),
    el(
      "header",
      {},
      el("h3", {}, el("b", {}, actor), ` ${VERBS[event]} ${object}`),
      el("time", { dateTime: at }, dates.format(new Date(at))),
    ),
    number === 1 ? dataTable(data) : changes.length > 0 && changesTable(changes),
    el(
      "footer",
      {},
      el("a", { href: link, title: `Link to revision ${number}` }, link),
      event !== "delete" && el("button", restore, "Restore"),
    ),
  );
}
