import type { Revision } from "@revtrail/entry";
import type { Links } from "../links.js";
import { plainTextOf } from "../shape.js";
import { ChangeList } from "./changes.js";
import { labelOf } from "./label.js";
import { Quiet, Text, Time } from "./text.js";
import { IN_FULL, IN_LIST } from "./value.js";

export const EVENT_NAMES = {
  create: "Created",
  update: "Changed",
  delete: "Deleted",
  revert: "Restored",
};
/** revtrail's own bookkeeping, and what is shown in other ways. */
const HIDDEN_META = [
  "transaction",
  "capturePosition",
  "exact",
  "existedBefore",
  "undo",
  "scrubbedAt",
];
const MAX_META = 8;
const CHANGES = { inList: 6, inFull: 300 };

function EventBadge({ revision }: { revision: Revision }) {
  const { event, origin, meta, fields } = revision;
  let [kind, name]: string[] = [event, EVENT_NAMES[event]];
  if (origin === "baseline" && event === "create") [kind, name] = ["note", "First recorded"];
  else if (Array.isArray(meta.scrubbed) && fields.length === 0) [kind, name] = ["note", "Scrubbed"];
  else if (meta.undo === true)
    [kind, name] = ["revert", event === "delete" ? "Deleted by undo" : "Undone"];
  return <span class={`badge ${kind}`}>{name}</span>;
}

export function RecordName({ revision: { type, id, data } }: { revision: Revision }) {
  const label = labelOf(data);
  return (
    <>
      <Text text={type} /> <Text text={id} />
      {label && label !== id && (
        <span class="label">
          {" "}
          <Text text={label} />
        </span>
      )}
    </>
  );
}

export function Actor({ links, actor }: { links: Links; actor: string | null }) {
  return actor ? (
    <a href={links.activity({ actor })}>
      <Text text={actor} />
    </a>
  ) : (
    <Quiet>no named actor</Quiet>
  );
}

interface CardProps {
  links: Links;
  revision: Revision;
  /** In a list of many records, a card names its record. Alone on a page, it shows all its changes. */
  place: "activity" | "timeline" | "alone";
}

export function RevisionCard({ links, revision, place }: CardProps) {
  const { number, at, actor, origin, meta } = revision;
  const isAlone = place === "alone";
  const own = links.record(revision, { view: "revision", number });
  const facts = Object.entries(meta)
    .filter(([name]) => !HIDDEN_META.includes(name))
    .slice(0, isAlone ? undefined : MAX_META);
  const { transaction } = meta;
  return (
    <article class="card revision">
      <header>
        <h2>
          <EventBadge revision={revision} />{" "}
          {place === "activity" ? (
            <a href={links.record(revision)}>
              <RecordName revision={revision} />
            </a>
          ) : (
            <a href={own}>Revision {number}</a>
          )}
        </h2>
        <p class="byline">
          <Actor links={links} actor={actor} /> · <Time date={at} />
        </p>
      </header>
      <ChangeList
        revision={revision}
        room={isAlone ? IN_FULL : IN_LIST}
        max={isAlone ? CHANGES.inFull : CHANGES.inList}
      />
      <ul class="facts">
        {origin && (
          <li>
            from <Text text={origin} />
          </li>
        )}
        {facts.map(([name, value]) => (
          <li>
            <Text text={name} />:{" "}
            <Text
              text={[value].flat().map(plainTextOf).join(", ")}
              max={isAlone ? IN_FULL.characters : undefined}
            />
          </li>
        ))}
        {typeof transaction === "string" && transaction !== "" && (
          <li>
            <a href={links.transaction(transaction)}>Whole transaction</a>
          </li>
        )}
        {place === "activity" && (
          <li>
            <a href={own}>Revision {number}</a>
          </li>
        )}
      </ul>
    </article>
  );
}
