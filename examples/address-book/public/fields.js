// The fields of a contact. The server imports this file too.
export const FIELDS = {
  name: { label: "Name", maxLength: 200 },
  email: { label: "Email", maxLength: 254 },
  phone: { label: "Phone", maxLength: 50 },
  address: { label: "Address", maxLength: 500 },
  notes: { label: "Notes", maxLength: 5000 },
};
export const FIELD_NAMES = Object.keys(FIELDS);
export const BLANK = Object.fromEntries(FIELD_NAMES.map((name) => [name, ""]));

/** Returns a message if `data` is invalid. Any email is valid: autosave sends half-typed ones. */
export function problemWith(data) {
  for (const [name, { label, maxLength }] of Object.entries(FIELDS)) {
    if (typeof data?.[name] !== "string") return `${label} must be text.`;
    if (data[name].length > maxLength) return `${label} can have ${maxLength} characters at most.`;
  }
  if (Object.keys(data).length > FIELD_NAMES.length)
    return `A contact has only ${FIELD_NAMES.join(", ")}.`;
  if (!data.name.trim()) return "A contact needs a name.";
}
