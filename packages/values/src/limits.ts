// The limits are the same on every storage, so that a history can move from any to any other.

export const MAX_DATA_BYTES = 4 * 1024 * 1024;
export const MAX_META_BYTES = 64 * 1024;
/** For a type, an id, an actor or an origin. */
export const MAX_NAME_BYTES = 512;
export const MAX_DEPTH = 64;
/** The start of the year 1, in epoch milliseconds. Every database can keep the years 1 to 9999. */
export const MIN_TIME = -62135596800000;
/** The end of the year 9999. */
export const MAX_TIME = 253402300799999;

/** Whether `text` takes more than `maxBytes` as UTF-8. */
export function exceedsBytes(text: string, maxBytes: number): boolean {
  // One UTF-16 code unit takes one to three bytes, so most text need not be encoded to tell.
  if (text.length * 3 <= maxBytes) return false;
  return text.length > maxBytes || new TextEncoder().encode(text).length > maxBytes;
}
