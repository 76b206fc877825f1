import type { Json } from "../json.js";
import type { Fields } from "./instances.js";
import { keysFromHere, type Privacy } from "./privacy.js";

/** What a `toJSON` or a codec has made of an object. */
export type Conversion = "none" | "to fields" | "to text";

/** A shorter value, such as `null` or `false`, would be found in unrelated text. */
const MIN_JSON_LENGTH = 6;

/**
 * The rules whose secret may be in an object's encoded form after all, under a name that the rule
 * does not cover.
 *
 * @param fields The object as the app has it.
 */
export function leakedRules(
  privacy: Privacy,
  fields: Fields,
  conversion: Conversion,
  encoded: Json | undefined,
): string[] {
  const leaked = privacy.filter((pattern) => {
    const keys = keysFromHere(pattern);
    const [key] = keys;
    if (key === undefined) return false;
    // An id in place of the record that the rule is about holds no secret.
    if (conversion === "to text" && !pattern.isGeneral) return !fields.toHexString;
    if (conversion === "none") {
      const own = Object.getOwnPropertyDescriptor(fields, key);
      if (!own) return key in fields; // a getter of its class, which reads some other field
      if (!own.get) return false;
    }
    try {
      const secret = JSON.stringify(keys.reduce((parent, key) => parent[key] as Fields, fields));
      return (
        secret.length >= MIN_JSON_LENGTH &&
        JSON.stringify(encoded).includes(secret.replace(/^"|"$/g, ""))
      );
    } catch {
      return false; // the object has no such value
    }
  });
  return leaked.map(({ rule }) => rule);
}
