import { BUILT_IN_CODECS } from "@revtrail/orm";
import * as values from "@revtrail/values";

interface CodecOptions {
  /** The app's own codecs. */
  codecs?: readonly values.Codec[] | undefined;
}

/** Appends the built-in codecs. The app's own come first, and replace one with the same name. */
export function withBuiltInCodecs(codecs: readonly values.Codec[] = []): readonly values.Codec[] {
  const isList: boolean = Array.isArray(codecs);
  if (!isList) return codecs; // `createHistory` refuses this, with a clear message
  const isReplaced = ({ name }: values.Codec) => codecs.some((codec) => codec?.name === name);
  return [...codecs, ...BUILT_IN_CODECS.filter((codec) => !isReplaced(codec))];
}

/**
 * Returns a value as the JSON that revtrail stores, in which a Date is `{ "$rt:date": "…" }`.
 * Use it to print a revision, or to send one as JSON, without losing anything.
 *
 * @example
 * ```ts
 * import { encodeValue } from "revtrail";
 *
 * console.log(JSON.stringify(encodeValue({ views: 12n }))); // → {"views":{"$rt:bigint":"12"}}
 * ```
 */
export function encodeValue(value: unknown, { codecs }: CodecOptions = {}): values.Json {
  return values.encodeValue(value, { codecs: withBuiltInCodecs(codecs) });
}

/**
 * The reverse of {@link encodeValue}. A value whose codec is neither built in nor in `codecs`
 * becomes an opaque object, which is stored and encoded as it was before.
 */
export function decodeValue(json: values.Json, { codecs }: CodecOptions = {}): unknown {
  return values.decodeValue(json, { codecs: withBuiltInCodecs(codecs) });
}

/**
 * Returns the `contentId` of a revision that has this data, if no field is omitted or redacted.
 * The order of keys does not matter. Pass the history's `codecs` if the value needs them.
 */
export async function contentId(value: unknown, { codecs }: CodecOptions = {}): Promise<string> {
  return values.contentId(value, { codecs: withBuiltInCodecs(codecs) });
}
