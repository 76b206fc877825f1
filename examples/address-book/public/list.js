import { $, arrange, el } from "./dom.js";

const links = new WeakMap();

export function showList(contacts, open) {
  const listed = contacts
    .filter((contact) => contact.base || contact.unsaved || contact === open)
    .sort((a, b) => a.data.name.localeCompare(b.data.name));
  const items = (deleted) =>
    listed.filter((contact) => contact.deleted === deleted).map((contact) => item(contact, open));
  arrange($("#contacts"), items(false));
  arrange($("#deleted"), items(true));
}

function item(contact, open) {
  if (!links.has(contact)) links.set(contact, el("a", { href: `#${contact.id}` }));
  const link = links.get(contact);
  const name = contact.data.name.trim() || "New contact";
  link.ariaCurrent = contact === open ? "page" : null;
  link.replaceChildren(
    el("span", { className: "avatar", ariaHidden: "true" }, [...name][0]),
    el("strong", {}, name),
    contact.status === "Not saved"
      ? el("small", { className: "failed" }, contact.status)
      : el("small", {}, contact.data.email || contact.data.phone),
  );
  return link.parentElement ?? el("li", {}, link);
}
