import { Page, Pager } from "../parts/layout.js";
import { Actor, RevisionCard } from "../parts/revision.js";
import { count, Text, Time } from "../parts/text.js";
import { readPage } from "../read-page.js";
import { type Answer, type Visit } from "../visit.js";
import { PageError } from "./errors.js";

const PAGE_SIZE = 200;

export async function transactionPage(visit: Visit, transaction: string): Promise<Answer> {
  const { links } = visit;
  const { revisions, isFirstPage, next } = await readPage(
    visit,
    { meta: { transaction }, order: "oldest", changes: true },
    PAGE_SIZE,
  );
  const [first] = revisions;
  if (!first)
    throw new PageError(
      404,
      "No change has this transaction",
      "Its revisions may have been pruned or erased.",
    );
  const actors = [...new Set(revisions.map(({ actor }) => actor))];

  const page = (
    <Page title={`Transaction ${transaction}`} links={links} section="activity">
      <div class="heading">
        <h1>
          Transaction{" "}
          <span class="label">
            <Text text={transaction} />
          </span>
        </h1>
        <a class="button" href={links.csv({ transaction })}>
          Download as CSV
        </a>
      </div>
      <p class="byline">
        {count(revisions.length, "revision")}
        {(next !== undefined || !isFirstPage) && " on this page"} ·{" "}
        {actors.map((actor) => (
          <>
            <Actor links={links} actor={actor} /> ·{" "}
          </>
        ))}
        <Time date={first.at} />
      </p>
      {revisions.map((revision) => (
        <RevisionCard links={links} revision={revision} place="activity" />
      ))}
      <Pager
        first={!isFirstPage && links.transaction(transaction)}
        next={next !== undefined && links.transaction(transaction, { cursor: next })}
        nextName="More"
      />
    </Page>
  );
  return { page };
}
