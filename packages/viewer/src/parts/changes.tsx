import type { Change, Revision } from "@revtrail/entry";
import { shapeOf } from "../shape.js";
import { diffWords, type Piece } from "../word-diff.js";
import { labelOf } from "./label.js";
import { count, Quiet, Text } from "./text.js";
import { Value, type Room } from "./value.js";

/** Of a long text that has not changed, this much is shown on each side of a change. */
const CONTEXT = 80;
const MAX_PIECES = 200;

/** What a revision has changed. If its parent is pruned, only the new values are known. */
export function changesOf({ changes, fields, data }: Revision): Change[] {
  const pointerTo = (field: string) => `/${field.replaceAll("~", "~0").replaceAll("/", "~1")}`;
  return (
    changes ?? fields.map((field) => ({ op: "add", path: pointerTo(field), value: data[field] }))
  );
}

export function keysOf({ path }: Change): string[] {
  return path
    .split("/")
    .slice(1)
    .map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));
}

/** Where a change is, such as "lines › item 2 (Tea) › price". `data` is the record after the change. */
export function Place({ change, data }: { change: Change; data: object }) {
  const keys = keysOf(change);
  let parent: unknown = data;
  const steps = keys.map((key, index) => {
    const isItem = Array.isArray(parent);
    parent = Object.hasOwn(Object(parent) as object, key)
      ? (parent as Record<string, unknown>)[key]
      : undefined;
    // The last step is the changed value itself, which is shown anyway.
    const label = isItem && index < keys.length - 1 ? labelOf(parent) : undefined;
    const text = isItem ? `item ${Number(key) + 1}${label ? ` (${label})` : ""}` : key;
    return (
      <>
        {index > 0 && <Quiet> › </Quiet>}
        {text === "" ? <Quiet>no name</Quiet> : <Text text={text} />}
      </>
    );
  });
  return <>{steps}</>;
}

export function wordsOf({ old, value }: Change): Piece[] | undefined {
  return typeof old === "string" && typeof value === "string" ? diffWords(old, value) : undefined;
}

/** A text with its changes marked. `without` leaves out one side's. */
export function Words({
  pieces,
  room,
  without,
}: {
  pieces: Piece[];
  room: Room;
  without?: Piece["kind"];
}) {
  const shown = pieces.slice(0, MAX_PIECES).map(({ kind, text }, index) => {
    if (kind === without) return null;
    if (kind === "removed")
      return (
        <del>
          <Text text={text} max={room.characters} />
        </del>
      );
    if (kind === "added")
      return (
        <ins>
          <Text text={text} max={room.characters} />
        </ins>
      );
    if (text.length <= 3 * CONTEXT) return <Text text={text} max={Infinity} />;
    const start = index === 0 ? "" : text.slice(0, CONTEXT).replace(/\s\S*$|\p{Cs}$/u, "");
    const end =
      index === pieces.length - 1 ? "" : text.slice(-CONTEXT).replace(/^\S*\s|^\p{Cs}/u, "");
    return (
      <>
        <Text text={start} />
        <Quiet> … </Quiet>
        <Text text={end} />
      </>
    );
  });
  return (
    <span class="text">
      {shown}
      {pieces.length > MAX_PIECES && <Quiet> … and more changes</Quiet>}
    </span>
  );
}

/** A revision's changes, a row for each. */
export function ChangeList({
  revision,
  room,
  max,
}: {
  revision: Revision;
  room: Room;
  max: number;
}) {
  const changes = changesOf(revision);
  // Marking every field of a new record as added would say nothing.
  const isMarked = revision.number > 1 && revision.changes !== undefined;
  const rest = changes.length - max;
  if (changes.length === 0) return null;
  return (
    <>
      {!revision.changes && (
        <p class="quiet">
          The revision before this one has been pruned, so the old values are not known.
        </p>
      )}
      <dl class="changes">
        {changes.slice(0, max).map((change) => (
          <div>
            <dt>
              <Place change={change} data={revision.data} />
            </dt>
            <dd>
              {isMarked ? (
                <OldAndNew change={change} room={room} />
              ) : (
                <Value value={change.value} room={room} />
              )}
            </dd>
          </div>
        ))}
      </dl>
      {rest > 0 && (
        <p class="quiet">… and {count(rest, isMarked ? "more change" : "more field")}</p>
      )}
    </>
  );
}

function OldAndNew({ change, room }: { change: Change; room: Room }) {
  const pieces = wordsOf(change);
  if (pieces) return <Words pieces={pieces} room={room} />;
  const { op, old, value } = change;
  const classOf = (value: unknown) =>
    ["list", "fields"].includes(shapeOf(value).kind) ? "block" : undefined;
  return (
    <>
      {op !== "add" && (
        <del class={classOf(old)}>
          <span class="unseen">{op === "remove" ? "removed" : "from"} </span>
          <Value value={old} room={room} beside={value} />
        </del>
      )}
      {op === "replace" && (
        <span class="arrow" aria-hidden="true">
          {" "}
          →{" "}
        </span>
      )}
      {op !== "remove" && (
        <ins class={classOf(value)}>
          <span class="unseen">{op === "add" ? "added" : " to"} </span>
          <Value value={value} room={room} beside={old} />
        </ins>
      )}
    </>
  );
}
