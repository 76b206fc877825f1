import type { Json } from "@revtrail/entry";
import { toSafeJson } from "./escape.js";

const WIDTH = 72;
const INDENT = 2;

/** Returns lines of indented JSON. A value that fits in `width` stays on one line. */
export function pretty(value: Json, prefix = "", width = WIDTH): string[] {
  const oneLine = prefix + inline(value);
  if (oneLine.length <= width || typeof value !== "object" || value === null) return [oneLine];
  const members = Object.entries(value);
  if (members.length === 0) return [oneLine];

  const isArray = Array.isArray(value);
  const body = members.flatMap(([key, member], index) => {
    const lines = pretty(member, isArray ? "" : `${toSafeJson(key)}: `, width - INDENT);
    const needsComma = index < members.length - 1;
    if (needsComma) lines[lines.length - 1] += ",";
    return lines;
  });
  const [open, close] = isArray ? ["[", "]"] : ["{", "}"];
  return [prefix + open, ...indent(body, INDENT), close];
}

/** Returns JSON on one line, with spaces for easier reading. */
export function inline(value: Json): string {
  if (typeof value !== "object" || value === null) return toSafeJson(value);
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  const members = Object.entries(value).map(([key, item]) => `${toSafeJson(key)}: ${inline(item)}`);
  return members.length > 0 ? `{ ${members.join(", ")} }` : "{}";
}

export function indent(lines: string[], spaces: number): string[] {
  return lines.map((line) => " ".repeat(spaces) + line);
}
