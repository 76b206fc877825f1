import { decodeValue, encodeValue, type Codec, type Json } from "@revtrail/entry";
import { isDeepStrictEqual } from "node:util";
import { Failure } from "../failure.js";

const TAG_PREFIX = "$rt:";
/** No app could read such a tag back, because no codec can have its name. */
const TAG_WITH_BAD_CODEC_NAME = /^\$rt:codec:(?![\w.-]+$)/;

/**
 * Turns the tags in a user's JSON, such as `{ "$rt:date": … }`, into the values that they stand
 * for. A tag is accepted only if revtrail would store it exactly as it is written.
 */
export function decodeTags(json: Json, codecs?: readonly Codec[]): unknown {
  const keys = tagKeysIn(json);
  if (keys.length === 0) return json;
  if (keys.some((key) => TAG_WITH_BAD_CODEC_NAME.test(key))) throw badTag();
  try {
    const value = decodeValue(json, { codecs });
    const asWritten: unknown = JSON.parse(JSON.stringify(json)); // makes -0 into 0, as storing does
    if (isDeepStrictEqual(encodeValue(value, { codecs }), asWritten)) return value;
  } catch {
    // The error below says more to a user than the library's does.
  }
  throw badTag();
}

/** Returns the keys, at any depth, that start as a tag does. */
function tagKeysIn(json: Json, found: string[] = []): string[] {
  if (typeof json !== "object" || json === null) return found;
  if (!Array.isArray(json)) {
    for (const key of Object.keys(json)) if (key.startsWith(TAG_PREFIX)) found.push(key);
  }
  for (const member of Object.values(json)) tagKeysIn(member, found);
  return found;
}

function badTag(): Failure {
  return new Failure(
    "badInput",
    `a key starts with ${TAG_PREFIX}, but it is not a tag that revtrail would write.`,
    'For example, a Date is { "$rt:date": "2024-03-01T09:30:00.000Z" }.',
  );
}
