import { messageOf } from "@revtrail/values";

/** Why `importHistory` stopped at a line. A line that is damaged has no `revision` to name. */
export function refusalOf(error: unknown) {
  const form = /^Line (\d+)(?:, (.*),)? cannot be imported: (.*)$/s;
  const [, line, revision, reason] = form.exec(messageOf(error)) ?? [];
  return reason === undefined ? undefined : { line: Number(line), revision, reason };
}
