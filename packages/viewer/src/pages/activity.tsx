import { listTypes, type Query } from "@revtrail/entry";
import { exportCsv } from "../csv.js";
import { Chart, sampleTimes } from "../parts/chart.js";
import { Field, Form, Select, TimeInput } from "../parts/form.js";
import { Notice, Page, Pager } from "../parts/layout.js";
import { EVENT_NAMES, RevisionCard } from "../parts/revision.js";
import { readPage } from "../read-page.js";
import { textParameter, timeParameter, type Answer, type Visit } from "../visit.js";

const PAGE_SIZE = 25;
/** The last two are only for links, such as to one record's CSV. */
const FILTERS = ["type", "actor", "field", "event", "since", "until", "id", "transaction"] as const;

type Filters = Partial<Record<(typeof FILTERS)[number], string>>;

function searchOf(visit: Visit): { filters: Filters; query: Query } {
  const filters: Filters = Object.fromEntries(
    FILTERS.map((name) => [name, textParameter(visit, name)]),
  );
  const { type, id, actor, field, event, transaction } = filters;
  const query: Query = {
    ...{ type, id, actor },
    event: event as Query["event"], // the search checks it
    changed: field === undefined ? undefined : [field],
    meta: transaction === undefined ? undefined : { transaction },
    since: timeParameter(visit, "since"),
    until: timeParameter(visit, "until"),
  };
  return { filters, query };
}

export function activityCsv(visit: Visit): Answer {
  return {
    file: "history.csv",
    type: "text/csv",
    text: exportCsv(visit.history, searchOf(visit).query),
  };
}

export async function activityPage(visit: Visit): Promise<Answer> {
  const { history, links } = visit;
  const { filters, query } = searchOf(visit);
  const isFiltered = Object.values(filters).some(Boolean);
  const [{ revisions, isFirstPage, next }, types] = await Promise.all([
    readPage(visit, { ...query, changes: true }, PAGE_SIZE),
    listTypes(history),
  ]);
  const sample = isFirstPage && revisions.length > 1 ? await sampleTimes(visit, query) : undefined;
  const typeOptions = [...new Set([...types, ...(filters.type ? [filters.type] : [])])];

  const page = (
    <Page title="Activity" links={links} section="activity">
      <div class="heading">
        <h1>Activity</h1>
        {revisions.length > 0 && (
          <a class="button" href={links.csv(filters)}>
            Download as CSV
          </a>
        )}
      </div>
      <Form address={links.activity()} label="Filters">
        <Field label="Type">
          <Select
            name="type"
            value={filters.type}
            all="All types"
            options={typeOptions.map((type) => [type, type])}
          />
        </Field>
        <Field label="Actor">
          <input name="actor" value={filters.actor} placeholder="Anyone" />
        </Field>
        <Field label="Changed field">
          <input name="field" value={filters.field} placeholder="Any field" />
        </Field>
        <Field label="Event">
          <Select
            name="event"
            value={filters.event}
            all="All events"
            options={Object.entries(EVENT_NAMES)}
          />
        </Field>
        {filters.id && (
          <Field label="Id">
            <input name="id" value={filters.id} />
          </Field>
        )}
        {filters.transaction && (
          <Field label="Transaction">
            <input name="transaction" value={filters.transaction} />
          </Field>
        )}
        <Field label="From">
          <TimeInput name="since" date={query.since} />
        </Field>
        <Field label="Before">
          <TimeInput name="until" date={query.until} />
        </Field>
        <p class="actions">
          <button>Search</button>
          {isFiltered && <a href={links.activity()}>Clear</a>}
        </p>
      </Form>
      {sample && <Chart sample={sample} />}
      {revisions.map((revision) => (
        <RevisionCard links={links} revision={revision} place="activity" />
      ))}
      {revisions.length === 0 &&
        (isFiltered || !isFirstPage ? (
          <Notice title="Nothing matches">
            An actor and a field must be spelt exactly as they are stored. Try fewer filters, or a
            longer time.
          </Notice>
        ) : (
          <Notice title="Nothing has been recorded yet">
            Changes appear here as soon as the app records them.
          </Notice>
        ))}
      <Pager
        first={!isFirstPage && links.activity(filters)}
        next={next !== undefined && links.activity({ ...filters, cursor: next })}
        nextName="Older"
      />
    </Page>
  );
  return { page };
}
