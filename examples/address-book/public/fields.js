// What a contact is. The server imports this file too.
export const FIELDS = {
  name: { label: "Name", maxLength: 200 },
  email: { label: "Email", maxLength: 254 },
  phone: { label: "Phone", maxLength: 50 },
  address: { label: "Address", maxLength: 500 },
  notes: { label: "Notes", maxLength: 5000 },
};
export const NAMES = Object.keys(FIELDS);
export const BLANK = Object.fromEntries(NAMES.map((name) => [name, ""]));

/** Why this is not a contact, if it is not. A half-typed email is fine: autosave sends those. */
export function problemWith(data) {
  for (const [name, { label, maxLength }] of Object.entries(FIELDS)) {
    if (typeof data?.[name] !== "string") return `${label} must be text.`;
    if (data[name].length > maxLength) return `${label} can have ${maxLength} characters at most.`;
  }
  if (Object.keys(data).length > NAMES.length) return `A contact has only ${NAMES.join(", ")}.`;
  if (!data.name.trim()) return "A contact needs a name.";
}
