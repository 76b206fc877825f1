import type { Change, Revision } from "@revtrail/entry";
import { keysOf, Place, Words, wordsOf } from "../../parts/changes.js";
import { Field, Form } from "../../parts/form.js";
import { Actor } from "../../parts/revision.js";
import { count, Quiet, Text, Time } from "../../parts/text.js";
import { IN_FULL, IN_LIST, Value } from "../../parts/value.js";
import { numberParameter } from "../../visit.js";
import { revisionNumbered, type Subject } from "./subject.js";

const MAX_ROWS = 300;

/** Any two revisions side by side. By default, the last two. */
export async function compareView(subject: Subject) {
  const { links, trail, oldest, newest } = subject;
  const to = numberParameter(subject, "to") ?? newest.number;
  const from = numberParameter(subject, "from") ?? Math.max(to - 1, oldest.number);
  const [left, right] = await Promise.all([
    revisionNumbered(subject, from),
    revisionNumbered(subject, to),
  ]);
  const changes = await trail.diff(from, to);
  const changedFields = new Set(changes.map((change) => keysOf(change)[0]));
  const unchanged = Object.entries(right.data).filter(([field]) => !changedFields.has(field));

  const numberInput = (name: string, value: number) => (
    <input
      type="number"
      name={name}
      value={value}
      min={oldest.number}
      max={newest.number}
      required
    />
  );
  const heading = ({ number, actor, at }: Revision) => (
    <th scope="col">
      Revision {number}
      <span class="byline">
        <Actor links={links} actor={actor} /> · <Time date={at} />
      </span>
    </th>
  );
  return (
    <>
      <Form address={links.record(trail, { view: "compare" })} label="Revisions to compare">
        <Field label="From revision">{numberInput("from", from)}</Field>
        <Field label="To revision">{numberInput("to", to)}</Field>
        <p class="actions">
          <button>Compare</button>
        </p>
      </Form>
      <section class="card">
        <table class="sides">
          <caption>
            {changes.length > 0
              ? count(changes.length, "difference")
              : "These two have the same data"}
            {changes.length > MAX_ROWS && `, of which the first ${MAX_ROWS} are shown`}
          </caption>
          <thead>
            <tr>
              <th scope="col">Field</th>
              {heading(left)}
              {heading(right)}
            </tr>
          </thead>
          <tbody>
            {changes.slice(0, MAX_ROWS).map((change) => (
              <Row change={change} data={right.data} />
            ))}
          </tbody>
        </table>
        {unchanged.length > 0 && (
          <details>
            <summary>{count(unchanged.length, "field")} without a difference</summary>
            <dl class="changes">
              {unchanged.slice(0, MAX_ROWS).map(([field, value]) => (
                <div>
                  <dt>
                    <Text text={field} />
                  </dt>
                  <dd>
                    <Value value={value} room={IN_LIST} />
                  </dd>
                </div>
              ))}
            </dl>
          </details>
        )}
      </section>
    </>
  );
}

function Row({ change, data }: { change: Change; data: object }) {
  const pieces = wordsOf(change);
  const side = (value: unknown, without: "added" | "removed") => {
    if (pieces)
      return (
        <td>
          <Words pieces={pieces} room={IN_FULL} without={without} />
        </td>
      );
    if (value === undefined)
      return (
        <td>
          <Quiet>not there</Quiet>
        </td>
      );
    return (
      <td class={without === "added" ? "old" : "new"}>
        <Value
          value={value}
          room={IN_FULL}
          beside={without === "added" ? change.value : change.old}
        />
      </td>
    );
  };
  return (
    <tr>
      <th scope="row">
        <Place change={change} data={data} />
      </th>
      {side(change.old, "added")}
      {side(change.value, "removed")}
    </tr>
  );
}
