import { contentId, shortId } from "/revtrail-core.js";
import { $, setText } from "./dom.js";
import { FIELD_NAMES } from "./fields.js";
import { changesTable } from "./tables.js";

const form = $("#form");
let contact;

form.oninput = ({ target }) => contact.edit(target.name, target.value);
form.onkeydown = ({ key, target }) => {
  if (key === "Enter" && target.matches("input")) contact.save();
};
$("#retry").onclick = () => contact.refresh();
$("#keep").onclick = () => contact.keepEdits();
$("#discard").onclick = () => contact.discardEdits();
// These buttons are hidden after a click, so move the keyboard focus to an element that stays.
$("#problem").onclick = ({ target }) => {
  if (target.matches("button")) $("#title").focus();
};
$("#delete").onclick = () =>
  contact.deleted ? contact.restore(contact.base.number) : contact.delete();

export async function showEditor(selected) {
  contact = selected;
  const { data, deleted, status } = contact;
  for (const name of FIELD_NAMES) {
    const input = form.elements[name];
    if (input.value !== data[name]) input.value = data[name];
    input.readOnly = contact.locked || (deleted && !contact.unsaved);
  }
  setText($("#title"), data.name.trim() || "New contact");
  setText($("#status"), status);
  $("#status").dataset.status = status;
  setText($("#delete"), deleted ? "Undelete" : "Delete");
  $("#delete").hidden = !contact.base;
  showProblem(contact);

  const id = await contentId(data);
  const stillShown = data === contact.data; // The user may have typed or switched meanwhile.
  if (stillShown) setText($("#content-id"), shortId(id));
}

function showProblem({ conflict, error, unsaved, base, newest }) {
  $("#problem").hidden = !conflict && !error;
  $("#keep").hidden = !conflict;
  $("#retry").hidden = conflict;
  $("#discard").hidden = !unsaved;
  setText($("#retry"), unsaved ? "Try again" : "Refresh");
  setText($("#message"), conflict ? conflictMessage(newest) : (error?.message ?? ""));
  $("#theirs").replaceChildren(conflict && newest ? theirChanges(base, newest) : "");
}

function conflictMessage(newest) {
  if (!newest) return "The server no longer has this contact. Your edits are still below.";
  const verb = newest.event === "delete" ? "deleted" : "changed";
  return `${newest.actor} ${verb} this contact first. Nothing was overwritten, and your edits are still below.`;
}

function theirChanges(base, newest) {
  const changes = FIELD_NAMES.map((name) => ({
    path: `/${name}`,
    old: base?.data[name],
    value: newest.data[name],
  })).filter(({ old, value }) => old !== value);
  return changes.length > 0 ? changesTable(changes, "You saw", "Saved since") : "";
}
