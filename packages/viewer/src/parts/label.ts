const NAME_FIELDS = ["name", "title", "label", "subject", "product", "email", "sku"];
const MAX_LENGTH = 60;

/** What a reader would call this record or list item, if it has a usual field for that. */
export function labelOf(value: unknown): string | undefined {
  if (typeof value !== "object" || value === null) return undefined;
  const names = NAME_FIELDS.map((field): unknown => Reflect.get(value, field));
  const label = names.find((name) => typeof name === "string" && name.trim() !== "") as
    string | undefined;
  return label && label.length > MAX_LENGTH
    ? `${label.slice(0, MAX_LENGTH).toWellFormed()}…`
    : label;
}
