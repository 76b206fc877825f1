import { verify, type Key } from "@revtrail/entry";
import { Page } from "../../parts/layout.js";
import { count, Text } from "../../parts/text.js";
import type { Answer, Visit } from "../../visit.js";
import { noHistory } from "./subject.js";

const MAX_PROBLEMS = 200;

/** The reader has asked for this, so it has no time limit. */
export async function checkPage({ history, links }: Visit, key: Key): Promise<Answer> {
  const { ok, checked, problems } = await verify(history, key);
  if (checked === 0) throw noHistory(key);
  const page = (
    <Page title={`Check of ${key.type} ${key.id}`} links={links} section="records">
      <p class="crumbs">
        <a href={links.types()}>Records</a> ›{" "}
        <a href={links.record(key)}>
          <Text text={key.type} /> <Text text={key.id} />
        </a>
      </p>
      <section class="card notice">
        <h1 class={ok ? "good" : "bad"}>{ok ? "✓ The chain verifies" : "The chain is damaged"}</h1>
        <p>
          {ok
            ? `${count(checked, "revision")} checked. Each matches its fingerprint, and follows from the one before it.`
            : `${count(checked, "revision")} checked, with ${count(problems.length, "problem")}. Someone, or something, has changed this history in the database.`}
        </p>
        {ok && (
          <p class="quiet">
            Someone with access to the database could still have written a whole new chain, or cut
            off its end. Only a checkpoint that is kept elsewhere shows that.
          </p>
        )}
      </section>
      {!ok && (
        <ul class="card rows">
          {problems.slice(0, MAX_PROBLEMS).map(({ number, reason }) => (
            <li>
              <b>Revision {number}</b>{" "}
              <span>
                <Text text={reason} />
              </span>
            </li>
          ))}
        </ul>
      )}
    </Page>
  );
  return { page };
}
