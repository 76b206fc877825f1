/** The keys and array indexes that lead from a record to one of its values. */
export type Path = readonly string[];

/** A path as an RFC 6901 JSON Pointer. */
export function toPointer(path: readonly (string | number)[]): string {
  return path.map((key) => "/" + `${key}`.replaceAll("~", "~0").replaceAll("/", "~1")).join("");
}

/** The path of a JSON Pointer, or `undefined` if it is not one. */
export function parsePointer(pointer: unknown): string[] | undefined {
  if (typeof pointer !== "string" || /^[^/]|~(?![01])/.test(pointer)) return undefined;
  return pointer
    .split("/")
    .slice(1)
    .map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));
}

/** The path of a field, which users name by its top-level name or by a JSON Pointer. */
export function parseField(field: unknown): string[] | undefined {
  return typeof field === "string" && !field.startsWith("/") ? [field] : parsePointer(field);
}

export function isIndex(key: string): boolean {
  return /^(0|[1-9]\d*)$/.test(key);
}
