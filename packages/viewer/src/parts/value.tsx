import type { VNode } from "preact";
import { plainTextOf, shapeOf } from "../shape.js";
import { count, Quiet, Text, Time } from "./text.js";

/** How much of a value is shown. */
export interface Room {
  /** In all, of nested values. */
  items: number;
  /** Of each text. */
  characters: number;
}

export const IN_LIST: Room = { items: 20, characters: 300 };
export const IN_FULL: Room = { items: 150, characters: 5000 };

/** Any value, with nested ones as lists. What has no room is counted. `beside` is the value that it is compared with. */
export function Value({ value, room, beside }: { value: unknown; room: Room; beside?: unknown }) {
  let itemsLeft = room.items;

  function showSome<Item>(
    items: Item[],
    show: (item: Item) => VNode,
    more: (text: VNode) => VNode,
  ) {
    const shown: VNode[] = [];
    while (shown.length < items.length && itemsLeft-- > 0) shown.push(show(items[shown.length]!));
    const rest = items.length - shown.length;
    return rest > 0
      ? [...shown, more(<Quiet>… {rest.toLocaleString("en-US")} more</Quiet>)]
      : shown;
  }

  function show(value: unknown): VNode {
    const shape = shapeOf(value);
    switch (shape.kind) {
      case "text":
        if (shape.text === "") return <Quiet>empty text</Quiet>;
        return (
          <span class="text">
            <Text text={shape.text} max={room.characters} />
          </span>
        );
      case "literal":
        return <code>{shape.text}</code>;
      case "time":
        return <Time date={shape.date} />;
      case "bytes":
        return <Quiet>{count(shape.bytes.length, "byte")}</Quiet>;
      case "list":
        if (shape.items.length === 0) return <Quiet>empty list</Quiet>;
        return (
          <ol class="nested">
            {showSome(
              shape.items,
              (item) => (
                <li>{show(item)}</li>
              ),
              (text) => (
                <li class="more">{text}</li>
              ),
            )}
          </ol>
        );
      case "fields":
        if (shape.entries.length === 0) return <Quiet>no fields</Quiet>;
        return (
          <ul class="nested">
            {showSome(
              shape.entries,
              ([key, item]) => (
                <li>
                  <span class="key">
                    <Text text={key} />
                  </span>{" "}
                  {show(item)}
                </li>
              ),
              (text) => (
                <li>{text}</li>
              ),
            )}
          </ul>
        );
    }
  }
  // Without quotes, a change from 1 to "1" would look like none.
  const needsQuotes =
    typeof value === "string" &&
    beside !== undefined &&
    typeof beside !== "string" &&
    plainTextOf(beside) === value;
  return needsQuotes ? <>“{show(value)}”</> : show(value);
}
