// Splits the text that Postgres prints for a row or an array. The result is still text.

export type ArrayText = (string | null | ArrayText)[];

const QUOTE = 0x22;
const BACKSLASH = 0x5c;

/** The first `count` fields of `(1,,"a ""b""")`. If the text is cut short, the last field is left out. */
export function splitRow(text: string, count = Infinity): (string | null)[] {
  const fields: (string | null)[] = [];
  for (let start = 1; start < text.length && fields.length < count;) {
    const isQuoted = text[start] === '"';
    const end = isQuoted ? endOfQuotedField(text, start) : endOfPlain(text, start, ",", ")");
    if (end >= text.length) break;
    if (isQuoted) fields.push(unescapeField(text.slice(start + 1, end - 1)));
    else fields.push(end === start ? null : text.slice(start, end));
    start = end + 1;
  }
  return fields;
}

/** Each quote and backslash is doubled. For JSON, which has many, `replaceAll` is four times slower. */
function unescapeField(text: string): string {
  if (!text.includes('"') && !text.includes("\\")) return text;
  const bytes = Buffer.from(text, "utf16le");
  let length = 0;
  for (let at = 0; at < bytes.length; at += 2) {
    const low = (bytes[length++] = bytes[at]!);
    const high = (bytes[length++] = bytes[at + 1]!);
    if (high === 0 && (low === QUOTE || low === BACKSLASH)) at += 2;
  }
  return bytes.toString("utf16le", 0, length);
}

function endOfQuotedField(text: string, start: number): number {
  let quote = text.indexOf('"', start + 1);
  while (quote >= 0 && text[quote + 1] === '"') quote = text.indexOf('"', quote + 2);
  return quote < 0 ? text.length : quote + 1;
}

function endOfPlain(text: string, start: number, separator: string, closer: string): number {
  let end = start;
  while (end < text.length && text[end] !== separator && text[end] !== closer) end++;
  return end;
}

/** The elements of `{{1,NULL},{"a \"b\"",c}}`. */
export function splitArray(text: string): ArrayText {
  const open: ArrayText[] = [[]];
  for (let start = 0; start < text.length;) {
    const array = open.at(-1)!;
    let end = start + 1;
    if (text[start] === "{") {
      const inner: ArrayText = [];
      array.push(inner);
      open.push(inner);
    } else if (text[start] === "}") {
      open.pop();
    } else if (text[start] === '"') {
      while (end < text.length && text[end] !== '"') end += text[end] === "\\" ? 2 : 1;
      array.push(text.slice(start + 1, end++).replace(/\\(.)/gs, "$1"));
    } else if (text[start] !== ",") {
      end = endOfPlain(text, start, ",", "}");
      const element = text.slice(start, end);
      array.push(element === "NULL" ? null : element);
    }
    start = end;
  }
  return open[0]![0] as ArrayText;
}
