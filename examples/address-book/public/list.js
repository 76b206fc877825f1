import { $, arrange, el } from "./dom.js";

const links = new WeakMap();

export function showList(contacts, selected) {
  const listed = contacts
    .filter((contact) => contact.base || contact.unsaved || contact === selected)
    .sort((a, b) => a.data.name.localeCompare(b.data.name));
  const items = (deleted) =>
    listed
      .filter((contact) => contact.deleted === deleted)
      .map((contact) => item(contact, selected));
  arrange($("#contacts"), items(false));
  arrange($("#deleted"), items(true));
}

function item(contact, selected) {
  if (!links.has(contact)) links.set(contact, el("a", { href: `#${contact.id}` }));
  const link = links.get(contact);
  const name = contact.data.name.trim() || "New contact";
  link.ariaCurrent = contact === selected ? "page" : null;
  link.replaceChildren(
    el("span", { className: "avatar", ariaHidden: "true" }, [...name][0]),
    el("strong", {}, name),
    contact.status === "Not saved"
      ? el("small", { className: "failed" }, contact.status)
      : el("small", {}, contact.data.email || contact.data.phone),
  );
  return link.parentElement ?? el("li", {}, link);
}
