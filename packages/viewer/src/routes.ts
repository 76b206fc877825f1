import { resolve } from "@revtrail/entry";
import { activityCsv, activityPage } from "./pages/activity.js";
import { noSuchPage, PageError } from "./pages/errors.js";
import { recordPage } from "./pages/record/record.js";
import { recordsPage, typesPage } from "./pages/records.js";
import { transactionPage } from "./pages/transaction.js";
import { textParameter, type Answer, type Visit } from "./visit.js";

/** `parts` is the path below the base. See `Links` for why a name may be in the query instead. */
export async function route(visit: Visit, parts: string[] | undefined): Promise<Answer> {
  const [section, first, second, ...others] = parts ?? [];
  if (!parts || others.length > 0) throw noSuchPage();
  if (section === undefined) return activityPage(visit);

  if (section === "records") {
    const type = first ?? textParameter(visit, "type");
    const id = second ?? textParameter(visit, "id");
    if (type === undefined) return typesPage(visit);
    return id === undefined ? recordsPage(visit, type) : recordPage(visit, { type, id });
  }
  if (second !== undefined) throw noSuchPage();
  if (section === "activity.csv" && first === undefined) return activityCsv(visit);
  if (section === "r" && first !== undefined) return openRevision(visit, first);
  const transaction = first ?? textParameter(visit, "transaction");
  if (section === "transactions" && transaction !== undefined)
    return transactionPage(visit, transaction);
  throw noSuchPage();
}

async function openRevision({ history, links }: Visit, reference: string): Promise<Answer> {
  const revision = await resolve(history, reference);
  if (revision)
    return { redirect: links.record(revision, { view: "revision", number: revision.number }) };
  const advice =
    "The link may be mistyped, or the revision has been pruned, erased or scrubbed since.";
  throw new PageError(404, "No revision has this link", advice);
}
