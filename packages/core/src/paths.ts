export type Path = readonly string[];

export function toPointer(path: readonly (string | number)[]): string {
  return path.map((key) => "/" + `${key}`.replaceAll("~", "~0").replaceAll("/", "~1")).join("");
}

/** The keys of an RFC 6901 pointer, or `undefined` if it is not one. */
export function parsePointer(pointer: unknown): string[] | undefined {
  if (typeof pointer !== "string" || /^[^/]|~(?![01])/.test(pointer)) return undefined;
  return pointer
    .split("/")
    .slice(1)
    .map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));
}

/** A field is named by its top-level name, or by a pointer. */
export function parseField(field: unknown): string[] | undefined {
  return typeof field === "string" && !field.startsWith("/") ? [field] : parsePointer(field);
}

export function isIndex(key: string): boolean {
  return /^(0|[1-9]\d*)$/.test(key);
}

/** What is left of each pattern one level down, under `key`. A `*` matches any key. */
export function descend(patterns: readonly Path[], key: string | number): readonly Path[] {
  if (patterns.length === 0) return patterns;
  return patterns
    .filter(([head]) => head === "*" || head === `${key}`)
    .map((rest) => rest.slice(1));
}

/** Whether descending has used up a pattern, which then names this very place. */
export function arrived(patterns: readonly Path[]): boolean {
  return patterns.length > 0 && patterns.some((pattern) => pattern.length === 0);
}
