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
// Undelete restores the revision before the deletion, so that the timeline names that one.
$("#delete").onclick = () =>
  contact.deleted ? contact.restore(contact.base.number - 1) : contact.delete();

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

function showProblem(contact) {
  const { conflict, error, unsaved, newest } = contact;
  $("#problem").hidden = !conflict && !error;
  $("#keep").hidden = !conflict;
  $("#retry").hidden = conflict;
  $("#discard").hidden = !unsaved;
  setText($("#retry"), unsaved ? "Try again" : "Refresh");
  setText($("#message"), conflict ? conflictMessage(contact) : (error?.message ?? ""));
  $("#theirs").replaceChildren(conflict && newest ? theirChanges(contact) : "");
}

function conflictMessage({ newest, revisions, conflictingFields }) {
  if (!newest) return "The server no longer has this contact. Your edits are still below.";
  const outcome = "Nothing was overwritten, and your edits are still below.";
  if (newest.event === "delete") return `${newest.actor} deleted this contact first. ${outcome}`;
  // The newest revision may be a third person's edit of another field.
  const cause = revisions.find(({ fields }) =>
    fields.some((name) => conflictingFields.includes(name)),
  );
  return `${(cause ?? newest).actor} changed this contact first. ${outcome}`;
}

function theirChanges({ original, newest, conflictingFields }) {
  const changes = conflictingFields.map((name) => ({
    path: `/${name}`,
    old: original[name],
    value: newest.data[name],
  }));
  return changes.length > 0 ? changesTable(changes, "You saw", "Saved since") : "";
}
