import { listTypes, RevtrailError } from "@revtrail/entry";
import { Field, Form } from "../parts/form.js";
import { labelOf } from "../parts/label.js";
import { Notice, Page, Pager, Tabs } from "../parts/layout.js";
import { Actor } from "../parts/revision.js";
import { count, Text, Time } from "../parts/text.js";
import { readPage } from "../read-page.js";
import { textParameter, type Answer, type Visit } from "../visit.js";

const PAGE_SIZE = 50;

export async function typesPage({ history, links }: Visit): Promise<Answer> {
  // A storage that cannot search can still open a record.
  const types = await listTypes(history).catch((error) => {
    if (error instanceof RevtrailError && error.code === "UNSUPPORTED") return undefined;
    throw error;
  });
  const page = (
    <Page title="Records" links={links} section="records">
      <div class="heading">
        <h1>Records</h1>
      </div>
      <Form address={links.types()} label="Open a record">
        <Field label="Type">
          <input name="type" list="types" required />
        </Field>
        <Field label="Id">
          <input name="id" />
        </Field>
        <p class="actions">
          <button>Open</button>
        </p>
        <datalist id="types">
          {types?.map((type) => (
            <option value={type} />
          ))}
        </datalist>
      </Form>
      {types?.length === 0 && (
        <Notice title="Nothing has been recorded yet">
          Each type of record appears here with its first change.
        </Notice>
      )}
      <ul class="tiles">
        {types?.map((type) => (
          <li>
            <a class="card" href={links.records(type)}>
              <Text text={type} />
            </a>
          </li>
        ))}
      </ul>
    </Page>
  );
  return { page };
}

export async function recordsPage(visit: Visit, type: string): Promise<Answer> {
  const { links } = visit;
  const show = textParameter(visit, "show") === "deleted" ? "deleted" : undefined;
  const { revisions, isFirstPage, next } = await readPage(
    visit,
    show ? { type, deleted: true } : { type, current: true },
    PAGE_SIZE,
  );

  const page = (
    <Page title={type} links={links} section="records">
      <p class="crumbs">
        <a href={links.types()}>Records</a>
      </p>
      <div class="heading">
        <h1>
          <Text text={type} />
        </h1>
        <a class="button" href={links.activity({ type })}>
          Activity
        </a>
      </div>
      <Form address={links.records(type)} label="Open a record">
        <Field label="Id">
          <input name="id" required />
        </Field>
        <p class="actions">
          <button>Open</button>
        </p>
      </Form>
      <Tabs
        label="Which records"
        tabs={[
          { name: "Current", href: links.records(type), isCurrent: !show },
          {
            name: "Deleted",
            href: links.records(type, { show: "deleted" }),
            isCurrent: Boolean(show),
          },
        ]}
      />
      {revisions.length === 0 ? (
        <Notice
          title={show ? "No record of this type is deleted" : "No record of this type exists now"}
        >
          {!show && "Look among the deleted ones, or check how the type is spelt."}
        </Notice>
      ) : (
        <ul class="card rows">
          {revisions.map((revision) => (
            <li>
              <a href={links.record(revision)}>
                <Text text={revision.id} />{" "}
                <span class="label">
                  <Text text={labelOf(revision.data) ?? ""} />
                </span>
              </a>
              <span class="byline">
                {count(revision.number, "revision")} ·{" "}
                <Actor links={links} actor={revision.actor} /> · <Time date={revision.at} />
              </span>
            </li>
          ))}
        </ul>
      )}
      <Pager
        first={!isFirstPage && links.records(type, { show })}
        next={next !== undefined && links.records(type, { show, cursor: next })}
        nextName="More"
      />
    </Page>
  );
  return { page };
}
