/**
 * Stores a value type of the app's, such as a decimal, and reads it back as that type.
 *
 * @example
 * ```ts
 * import { createHistory, type Codec } from "revtrail";
 *
 * const urls: Codec<URL, string> = {
 *   name: "URL",
 *   test: (value) => value instanceof URL,
 *   encode: (url) => url.href,
 *   decode: (href) => new URL(href),
 * };
 * const history = createHistory({ storage: "memory:", codecs: [urls] });
 * await history.store({ id: 1, to: new URL("https://example.com") }, { type: "Link" });
 * const revision = await history.of("Link", 1).get(1);
 * console.log(revision?.data.to instanceof URL); // → true
 * ```
 */
export interface Codec<Value = unknown, Stored = unknown> {
  /** Letters, digits and `_ . -`. It is stored with each value, so it must never change. */
  name: string;
  /** Whether this codec handles the value. Called for every object in a record. */
  test(value: object): boolean;
  /** Returns what to store in the value's place: anything that revtrail can store. */
  encode(value: Value): Stored;
  /** Builds the value again from what `encode` returned. */
  decode(stored: Stored): Value;
}
