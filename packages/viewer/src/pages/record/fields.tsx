import { blame, type Revision } from "@revtrail/entry";
import { Field, Form, TimeInput } from "../../parts/form.js";
import { Notice } from "../../parts/layout.js";
import { Actor } from "../../parts/revision.js";
import { count, Quiet, Text, Time } from "../../parts/text.js";
import { IN_FULL, IN_LIST, Value } from "../../parts/value.js";
import { numberParameter, textParameter, timeParameter } from "../../visit.js";
import { isQuickToRead, revisionNumbered, type Subject } from "./subject.js";

const MAX_FIELDS = 300;
/** With more fields than this, each gets less room. */
const MANY_FIELDS = 50;

/** The record as it is now, as of a time, or at one revision. */
export async function fieldsView(subject: Subject) {
  const { links, trail, newest } = subject;
  const at = timeParameter(subject, "at");
  const number = numberParameter(subject, "number");
  // The form has whole seconds, and a change within that second counts.
  let revision = at
    ? await trail.at(new Date(at.getTime() + 999 - at.getUTCMilliseconds()))
    : newest;
  if (!at && number !== undefined) revision = await revisionNumbered(subject, number);

  return (
    <>
      <Form address={links.record(trail, { view: "fields" })} label="Look back">
        <Field label="The record as of">
          <TimeInput name="at" date={at} isRequired />
        </Field>
        <p class="actions">
          <button>Show</button>
          {revision !== newest && (
            <a href={links.record(trail, { view: "fields" })}>Show the latest</a>
          )}
        </p>
      </Form>
      {revision ? (
        await fieldTable(subject, revision)
      ) : (
        <Notice title="There is no record at that time">
          It did not exist yet, it was deleted, or that part of its history has been pruned.
        </Notice>
      )}
    </>
  );
}

async function fieldTable(subject: Subject, revision: Revision) {
  const { history, links, trail } = subject;
  const { type, id, number } = revision;
  // For a field that has never changed, this reads the whole trail.
  const showsAuthors = isQuickToRead(subject) || textParameter(subject, "authors") !== undefined;
  const changes = new Map(
    Object.entries(showsAuthors ? await blame(history, { type, id, number }) : {}),
  );
  const fields = Object.entries(revision.data);
  const room = fields.length > MANY_FIELDS ? IN_LIST : IN_FULL;

  const lastChange = (change: Revision | undefined) =>
    change ? (
      <>
        <Actor links={links} actor={change.actor} />
        <br />
        <a class="quiet" href={links.record(trail, { view: "revision", number: change.number })}>
          <Time date={change.at} />
        </a>
      </>
    ) : (
      <Quiet>before the oldest revision</Quiet>
    );

  return (
    <section class="card">
      <table class={showsAuthors ? "record with-authors" : "record"}>
        <caption>
          {revision.event === "delete" ? "As it was when it was deleted, in revision" : "Revision"}{" "}
          {number}, of <Time date={revision.at} />
        </caption>
        <thead>
          <tr>
            <th scope="col">Field</th>
            <th scope="col">Value</th>
            {showsAuthors && <th scope="col">Last changed by</th>}
          </tr>
        </thead>
        <tbody>
          {fields.slice(0, MAX_FIELDS).map(([field, value]) => (
            <tr>
              <th scope="row">{field === "" ? <Quiet>no name</Quiet> : <Text text={field} />}</th>
              <td>
                <Value value={value} room={room} />
              </td>
              {showsAuthors && <td class="byline">{lastChange(changes.get(field))}</td>}
            </tr>
          ))}
        </tbody>
      </table>
      <ul class="facts">
        {fields.length > MAX_FIELDS && (
          <li>… and {count(fields.length - MAX_FIELDS, "more field")}</li>
        )}
        {!showsAuthors && (
          <li>
            <a href={links.record(trail, { view: "fields", number, authors: "yes" })}>
              Show who last changed each field
            </a>
          </li>
        )}
        <li>
          <a href={links.record(trail, { view: "json", number })}>Download as JSON</a>
        </li>
      </ul>
    </section>
  );
}
