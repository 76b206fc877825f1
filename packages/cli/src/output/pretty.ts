import type { Json } from "@revtrail/values";
import { safeJson } from "./safe.js";

const WIDTH = 72;

/** Lines of indented JSON, with whatever is short enough kept on one line. */
export function pretty(value: Json, prefix = "", room = WIDTH): string[] {
  const line = prefix + inline(value);
  if (line.length <= room || typeof value !== "object" || value === null) return [line];

  const isList = Array.isArray(value);
  const members = Object.entries(value).flatMap(([key, member], index, { length }) => {
    const lines = pretty(member, isList ? "" : `${safeJson(key)}: `, room - 2);
    if (index < length - 1) lines.push(`${lines.pop()},`);
    return lines;
  });
  if (members.length === 0) return [line];
  return [prefix + (isList ? "[" : "{"), ...indent(members, 2), isList ? "]" : "}"];
}

export function inline(value: Json): string {
  if (typeof value !== "object" || value === null) return safeJson(value);
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  const members = Object.entries(value).map(([key, item]) => `${safeJson(key)}: ${inline(item)}`);
  return members.length > 0 ? `{ ${members.join(", ")} }` : "{}";
}

export function indent(lines: string[], spaces: number): string[] {
  return lines.map((line) => " ".repeat(spaces) + line);
}
