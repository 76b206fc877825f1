import { api } from "./api.js";
import { Contact } from "./contact.js";
import { $ } from "./dom.js";
import { showEditor } from "./editor.js";
import { showList } from "./list.js";
import { showLookBack } from "./look-back.js";
import { highlightRevision, showTimeline } from "./timeline.js";

const contacts = new Map();
let selected;

function contactFor(id, revision) {
  if (!contacts.has(id)) contacts.set(id, new Contact(id, revision, show));
  return contacts.get(id);
}

function show() {
  showList([...contacts.values()], selected);
  $("main").hidden = !selected;
  if (!selected) return;
  showEditor(selected);
  showLookBack(selected);
  showTimeline(selected);
}

/** The address is `#id`, or `#id/number` for one revision. */
async function navigate() {
  const [, id, number] = location.hash.match(/^#([\w-]+)(?:\/(\d+))?$/) ?? [];
  const contact = id && contactFor(id);
  selected = contact;
  show();
  if (!contact) return;
  $(contact.base ? "#title" : "[name=name]").focus();
  await contact.refresh();
  if (contact === selected)
    highlightRevision(contact.revisions.find((each) => each.number === Number(number)));
}

try {
  for (const revision of await api("GET", "")) contactFor(revision.id, revision);
} catch (error) {
  $("#list-error").textContent = `The contacts could not be loaded. ${error.message}`;
}

$("#actor").value ||= sessionStorage.getItem("actor") ?? "";
$("#actor").oninput = ({ target }) => sessionStorage.setItem("actor", target.value);
$("#add").onclick = () => {
  history.pushState(null, "", `#${crypto.randomUUID()}`);
  navigate();
};
$("#add").disabled = false;

const unsaved = () => [...contacts.values()].filter((contact) => contact.unsaved);
addEventListener("beforeunload", (event) => {
  if (unsaved().length > 0) event.preventDefault();
});
// Save when the tab is hidden, because a phone may close it without warning.
document.addEventListener("visibilitychange", () => unsaved().forEach((contact) => contact.save()));
addEventListener("hashchange", navigate);

// Start with the contact that changed last, so that there is a history to see. A phone has no room
// beside the list: it hides the welcome text, and starts with the list.
const [lastChanged] = contacts.values();
if (lastChanged && !location.hash && $("#welcome").checkVisibility()) {
  selected = lastChanged;
  show();
  selected.refresh();
} else {
  navigate();
}
