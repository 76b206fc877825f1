import { equal, keysOfBoth, own, type Json, type JsonObject } from "./json.js";
import { arrived, descend, type Path } from "./paths.js";
import { childOf, isBranch, unescapeKey, untag } from "./tags.js";

export function changedFields(before: JsonObject, after: JsonObject): string[] {
  return keysOfBoth(after, before).filter((key) => !equal(own(before, key), own(after, key)));
}

/** Whether two values differ outside of `ignore` and, if that is given, inside of `only`. */
export function differs(
  before: Json | undefined,
  after: Json | undefined,
  ignore: readonly Path[],
  only: readonly Path[] | undefined,
): boolean {
  if (arrived(ignore) || only?.length === 0) return false;
  if (only && arrived(only)) only = undefined;
  const sameKind = Array.isArray(before)
    ? Array.isArray(after)
    : isBranch(before) && isBranch(after);
  const lookInside = only ? !untag(before) && !untag(after) : sameKind && ignore.length > 0;
  if (!lookInside) return !equal(before, after);
  return keysOfBoth(members(after), members(before))
    .map(unescapeKey)
    .some((key) =>
      differs(
        childOf(before, key),
        childOf(after, key),
        descend(ignore, key),
        only && descend(only, key),
      ),
    );
}

function members(node: Json | undefined): object {
  return (typeof node === "object" && node) || {};
}
