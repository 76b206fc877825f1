import { RevtrailError, type ErrorCode } from "@revtrail/entry";
import type { Links } from "../links.js";
import { Page } from "../parts/layout.js";
import { Text } from "../parts/text.js";
import type { Answer } from "../visit.js";

/** A failure in words for the reader. The message is the page's title. */
export class PageError extends Error {
  constructor(
    readonly status: number,
    title: string,
    readonly advice: string,
  ) {
    super(title);
  }
}

export function noSuchPage(): PageError {
  return new PageError(404, "There is no such page", "Check the address.");
}

const BAD_ADDRESS: [number, string] = [400, "This address cannot be used"];
/** For these, the library's own message is the advice. Any other is only logged. */
const EXPLAINED: Partial<Record<ErrorCode, [status: number, title: string]>> = {
  INVALID_KEY: BAD_ADDRESS,
  INVALID_VALUE: BAD_ADDRESS,
  TOO_LARGE: BAD_ADDRESS,
  NOT_FOUND: [404, "That revision is not there"],
  AMBIGUOUS: [409, "This link fits two revisions"],
  CORRUPT: [500, "A part of this history is damaged"],
  INVALID_CONFIG: [500, "The viewer is not set up for this history"],
};

function explain(error: unknown): PageError {
  if (error instanceof PageError) return error;
  if ((error as Error | undefined)?.name === "TimeoutError") {
    return new PageError(
      503,
      "This takes too long",
      "Narrow the search with a type, an actor or a time.",
    );
  }
  const code = error instanceof RevtrailError ? error.code : undefined;
  if (code === "UNSUPPORTED") {
    return new PageError(
      501,
      "This storage cannot search across records",
      "Open a record by its type and id, under Records.",
    );
  }
  const [status, title] = (code && EXPLAINED[code]) ?? [];
  if (status && title) return new PageError(status, title, (error as Error).message);
  console.error("revtrail viewer:", error);
  const advice = "Try again in a moment. If this goes on, the server's log says why.";
  return code === "STORAGE"
    ? new PageError(503, "The database has not answered", advice)
    : new PageError(500, "Something went wrong", advice);
}

export function errorPage(links: Links, error: unknown): Answer {
  const { status, message, advice } = explain(error);
  const page = (
    <Page title={message} links={links}>
      <section class="card notice">
        <h1>{message}</h1>
        <p>
          <Text text={advice} max={1000} />
        </p>
        <p class="actions">
          <a class="button" href={links.activity()}>
            Recent activity
          </a>{" "}
          <a class="button" href={links.types()}>
            Find a record
          </a>
        </p>
      </section>
    </Page>
  );
  return { status, page };
}

export function forbiddenPage(): Answer {
  const page = (
    <Page title="No access">
      <section class="card notice">
        <h1>You may not read this history</h1>
        <p>Sign in with an account that may, or ask an administrator for access.</p>
      </section>
    </Page>
  );
  return { status: 403, page };
}
