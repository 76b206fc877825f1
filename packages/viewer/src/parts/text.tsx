import type { ComponentChildren } from "preact";

/** Characters that show nothing, or that would turn the text around them. Tabs and line breaks stay. */
const INVISIBLE = /((?![\t\n\r])[\p{Cc}\p{Bidi_Control}\p{Cs}])/u;
const MAX_NAME_LENGTH = 200;

/** Stored text. Every character of it is visible, and it cannot change how the text around it reads. */
export function Text({ text, max = MAX_NAME_LENGTH }: { text: string; max?: number }) {
  const shown = text.length > max ? text.slice(0, max).replace(/\p{Cs}$/u, "") : text;
  const rest = text.length - shown.length;
  return (
    <>
      <bdi>
        {shown
          .split(INVISIBLE)
          .map((part, index) => (index % 2 === 0 ? part : <Escape character={part} />))}
      </bdi>
      {rest > 0 && <Quiet> … and {count(rest, "more character")}</Quiet>}
    </>
  );
}

function Escape({ character }: { character: string }) {
  return (
    <code class="escape">
      U+{character.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}
    </code>
  );
}

/** The viewer's own words, among stored ones. */
export function Quiet({ children }: { children: ComponentChildren }) {
  return <span class="quiet">{children}</span>;
}

/** The page's script rewrites this in the reader's zone. */
export function Time({ date }: { date: Date }) {
  const iso = date.toISOString();
  return (
    <time dateTime={iso} title={iso}>
      {iso.replace("T", " ").replace(/\.\d+Z$/, " UTC")}
    </time>
  );
}

export function count(number: number, noun: string): string {
  return `${number.toLocaleString("en-US")} ${noun}${number === 1 ? "" : "s"}`;
}
