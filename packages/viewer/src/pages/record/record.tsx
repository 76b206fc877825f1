import { verify, type Key, type Verdict } from "@revtrail/entry";
import type { VNode } from "preact";
import { Page, Tabs } from "../../parts/layout.js";
import { RecordName } from "../../parts/revision.js";
import { count, Text, Time } from "../../parts/text.js";
import { toPlainJson } from "../../shape.js";
import { numberParameter, textParameter, type Answer, type Visit } from "../../visit.js";
import { noSuchPage } from "../errors.js";
import { checkPage } from "./check.js";
import { compareView } from "./compare.js";
import { fieldsView } from "./fields.js";
import { isQuickToRead, noHistory, revisionNumbered, type Subject } from "./subject.js";
import { revisionView, timelineView } from "./timeline.js";

const VIEWS = new Map<string, (subject: Subject) => Promise<VNode>>([
  ["timeline", timelineView],
  ["revision", revisionView],
  ["fields", fieldsView],
  ["compare", compareView],
]);

export async function recordPage(visit: Visit, key: Key): Promise<Answer> {
  const { history, links, signal } = visit;
  const view = textParameter(visit, "view") ?? "timeline";
  // This one reads no revision as the app would, so that it also works on a damaged trail.
  if (view === "check") return checkPage(visit, key);

  const trail = history.of(key.type, key.id);
  const [oldest, newest] = await Promise.all([trail.oldest(), trail.newest()]);
  if (!oldest || !newest) throw noHistory(key);
  const subject: Subject = { ...visit, trail, oldest, newest };
  if (view === "json") return jsonFile(subject);
  const readView = VIEWS.get(view);
  if (!readView) throw noSuchPage();
  const [content, verdict] = await Promise.all([
    readView(subject),
    isQuickToRead(subject) ? verify(history, { ...key, signal }) : undefined,
  ]);

  const tab = (name: string, own: string, ...others: string[]) => ({
    name,
    href: links.record(key, own === "timeline" ? {} : { view: own }),
    isCurrent: [own, ...others].includes(view),
  });
  const page = (
    <Page title={`${key.type} ${key.id}`} links={links} section="records">
      <p class="crumbs">
        <a href={links.types()}>Records</a> ›{" "}
        <a href={links.records(key.type)}>
          <Text text={key.type} />
        </a>
      </p>
      <div class="heading">
        <h1>
          <RecordName revision={newest} />
        </h1>
        <a class="button" href={links.csv({ ...key })}>
          Download as CSV
        </a>
      </div>
      <p class="byline">
        {newest.event === "delete" && (
          <>
            <span class="badge delete">Deleted</span>{" "}
          </>
        )}
        {count(newest.number - oldest.number + 1, "revision")}
        {oldest.number > 1 && ` (${oldest.number - 1} older pruned)`} since{" "}
        <Time date={oldest.at} /> ·{" "}
        <a href={links.record(key, { view: "check" })}>
          <ChainStatus verdict={verdict} />
        </a>
      </p>
      <Tabs
        label="This record"
        tabs={[
          tab("Timeline", "timeline", "revision"),
          tab("Fields", "fields"),
          tab("Compare", "compare"),
        ]}
      />
      {content}
    </Page>
  );
  return { page };
}

function ChainStatus({ verdict }: { verdict: Verdict | undefined }) {
  if (!verdict) return <>Check its chain</>;
  return verdict.ok ? (
    <span class="good">✓ Its chain verifies</span>
  ) : (
    <span class="badge delete">Its chain is damaged</span>
  );
}

/** Pages cut long values short. This has them whole. */
async function jsonFile(subject: Subject): Promise<Answer> {
  const revision = await revisionNumbered(
    subject,
    numberParameter(subject, "number") ?? subject.newest.number,
  );
  async function* text() {
    yield JSON.stringify(toPlainJson({ ...revision, data: { ...revision.data } }), null, 2);
  }
  return { file: `revision-${revision.number}.json`, type: "application/json", text: text() };
}
