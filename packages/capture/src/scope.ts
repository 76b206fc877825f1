// A write's actor, origin and meta travel through the app's database as one text.
import { checkShortText, type Attribution, type HistoryContext } from "@revtrail/core/internal";
import { decode, encode, isPlainObject, keepOpaque, RevtrailError } from "@revtrail/values";
import type { Json } from "@revtrail/values";

/** A revision's meta may have 64 KiB, and capture adds to it. */
const MAX_META_BYTES = 24 * 1024;

export interface WriteScope {
  actor: string | null;
  origin: string | null;
  meta: Record<string, unknown>;
}

export const NO_SCOPE: WriteScope = { actor: null, origin: null, meta: {} };

/** A scope, by default that of the current call, as JSON text, or `undefined` if it has nothing to tell. */
export function encodeScope(
  context: HistoryContext,
  { actor, origin, meta }: Attribution = context.currentScope(),
): string | undefined {
  const metaText = meta && encodeMeta(context, meta);
  if (actor == null && origin == null && (metaText ?? "{}") === "{}") return undefined;
  return JSON.stringify({
    actor: optionalText("actor", actor),
    origin: optionalText("origin", origin),
    meta: metaText,
  });
}

/** Anyone who can write to the database can make up this text, so every part is checked. */
export function decodeScope(context: HistoryContext, text: string): WriteScope {
  const { actor, origin, meta: metaText } = JSON.parse(text) as Record<string, string | null>;
  const meta = metaText ? decode(JSON.parse(metaText) as Json, keepOpaque) : {};
  if (!isPlainObject(meta)) throw new RevtrailError("INVALID_VALUE", "The meta is not an object.");
  encodeMeta(context, meta);
  return { actor: optionalText("actor", actor), origin: optionalText("origin", origin), meta };
}

function optionalText(name: string, text: unknown): string | null {
  return text == null ? null : checkShortText(name, text);
}

function encodeMeta({ config }: HistoryContext, meta: object): string {
  return encode("The meta", meta, config, { maxBytes: MAX_META_BYTES, canRedact: false }).text;
}
