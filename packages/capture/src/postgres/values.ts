// From the server's text of a value, under the settings of sql/settings.ts, to the value in a record.
import type { NoteExact, ValuePath } from "../exact.js";
import { parseJson } from "./json.js";
import { splitArray, type ArrayText } from "./literals.js";
import { ARRAY_AS_JSON } from "./sql/omit.js";

export type Decode = (text: string, path: ValuePath, noteExact: NoteExact) => unknown;

const asText: Decode = (text) => text;
const asInteger: Decode = (text) => Number(text);

const asFloat: Decode = (text, path, noteExact) => {
  if (text === "-0") noteExact(path, text); // a history stores it as 0
  return Number(text);
};

const asJson: Decode = (text, path, noteExact) => {
  const value = parseJson(text, path, noteExact);
  if (value === null) noteExact(path, "null"); // unlike SQL's NULL
  return value;
};

const TIME = /^(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)(?:\.(\d+))?\+00$/;

/** `infinity`, and a time outside the years 1 to 9999, stay text. */
const asDate: Decode = (text, path, noteExact) => {
  const [, day, time, fraction = ""] = TIME.exec(text) ?? [];
  if (!day) return text;
  if (fraction.length > 3) noteExact(path, text);
  return new Date(`${day}T${time}.${fraction.padEnd(3, "0").slice(0, 3)}Z`);
};

/** By the OID of a built-in type, which never changes. All other types stay text. */
const DECODERS = new Map<number, Decode>([
  [16, (text) => text === "t"], // boolean
  [17, (text) => Buffer.from(text.slice("\\x".length), "hex")], // bytea
  [21, asInteger], // smallint
  [23, asInteger], // integer
  [26, asInteger], // oid
  [114, asJson], // json
  [700, asFloat], // real
  [701, asFloat], // double precision
  [1184, asDate], // timestamptz
  [3802, asJson], // jsonb
]);

/** `elementTypes` has the element type of each built-in array type. */
export function decoderFor(type: number, elementTypes: Map<number, number>): Decode {
  const elementType = elementTypes.get(type);
  const decode = DECODERS.get(elementType ?? type) ?? asText;
  if (elementType === undefined) return decode;

  return (text, path, noteExact) => {
    const decodeAll = (elements: ArrayText, path: ValuePath): unknown[] =>
      elements.map((element, index) => {
        if (element === null) return null;
        const inner = [...path, index];
        return Array.isArray(element)
          ? decodeAll(element, inner)
          : decode(element, inner, noteExact);
      });

    if (text.startsWith(ARRAY_AS_JSON)) {
      const json = text.slice(ARRAY_AS_JSON.length);
      if (decode === asJson) return parseJson(json, path, noteExact);
      return decodeAll(JSON.parse(json) as ArrayText, path);
    }
    // An array whose indexes do not start at 1 is printed as `[0:1]={a,b}`.
    const start = text.indexOf("{");
    const elements = splitArray(text.slice(start));
    if (start > 0) noteExact(path, text.slice(0, start));
    // Without its bounds, an array of arrays of JSON would look like an array of JSON arrays.
    else if (decode === asJson && Array.isArray(elements[0]))
      noteExact(path, `${boundsOf(elements)}=`);
    return decodeAll(elements, path);
  };
}

function boundsOf(elements: ArrayText[number] | undefined): string {
  return Array.isArray(elements) ? `[1:${elements.length}]${boundsOf(elements[0])}` : "";
}

export function isJsonType(type: number): boolean {
  return DECODERS.get(type) === asJson;
}
