import { shortId } from "@revtrail/entry";
import { Pager } from "../../parts/layout.js";
import { RevisionCard } from "../../parts/revision.js";
import { readPage } from "../../read-page.js";
import { numberParameter } from "../../visit.js";
import { revisionNumbered, type Subject } from "./subject.js";

const PAGE_SIZE = 25;

export async function timelineView(subject: Subject) {
  const { links, trail } = subject;
  const { revisions, isFirstPage, next } = await readPage(
    subject,
    { type: trail.type, id: trail.id, changes: true },
    PAGE_SIZE,
  );
  return (
    <>
      {revisions.map((revision) => (
        <RevisionCard links={links} revision={revision} place="timeline" />
      ))}
      <Pager
        first={!isFirstPage && links.record(trail)}
        next={next !== undefined && links.record(trail, { cursor: next })}
        nextName="Older"
      />
    </>
  );
}

export async function revisionView(subject: Subject) {
  const { links, trail, oldest, newest } = subject;
  const number = numberParameter(subject, "number") ?? newest.number;
  const revision = await revisionNumbered(subject, number, { changes: true });
  const to = (view: string, other = number) => links.record(trail, { view, number: other });
  return (
    <>
      <RevisionCard links={links} revision={revision} place="alone" />
      <nav class="pager" aria-label="This revision">
        {number > oldest.number && (
          <a class="button" href={to("revision", number - 1)} rel="prev">
            Previous
          </a>
        )}
        {number < newest.number && (
          <a class="button" href={to("revision", number + 1)} rel="next">
            Next
          </a>
        )}
        <a class="button" href={to("fields")}>
          The whole record then
        </a>
        <a class="button" href={to("json")}>
          Download as JSON
        </a>
        <a href={links.revision(revision.cid)}>Link: {shortId(revision.cid)}</a>
      </nav>
    </>
  );
}
