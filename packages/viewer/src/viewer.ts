import { RevtrailError, type History } from "@revtrail/entry";
import { Links } from "./links.js";
import { nodeRequests } from "./node.js";
import { errorPage, forbiddenPage, PageError } from "./pages/errors.js";
import { respond } from "./respond.js";
import { route } from "./routes.js";

/** Answers a request for one of the viewer's pages. Next, Hono, Bun and Deno take such a function. */
export type Viewer = (request: Request) => Promise<Response>;

/** The options of `createViewer`. */
export interface ViewerOptions {
  /** The path that the viewer is mounted under, such as `/history`. By default the root. */
  base?: string | undefined;
  /**
   * Asked for every request. Anything but `true` gives 403, and so does an error. Under `nodeHandler`, the
   * second argument is Node's own request: annotate it with your framework's type.
   */
  authorize: (request: Request, nodeRequest: never) => boolean | Promise<boolean>;
}

/** A search that finds little may read a whole history. */
const TIME_LIMIT_MS = 25_000;

/**
 * Returns web pages for reading a history: recent activity, each record's timeline, and more. It only
 * reads. Whoever `authorize` lets in can read all of the history.
 *
 * @example
 * ```ts
 * import { createHistory } from "revtrail";
 * import { createViewer } from "revtrail/viewer";
 *
 * const history = createHistory({ storage: "memory:" });
 * const viewer = createViewer(history, {
 *   base: "/history",
 *   authorize: (request) => request.headers.get("x-role") === "admin", // ask your own login here
 * });
 * console.log((await viewer(new Request("http://localhost/history"))).status); // → 403
 * ```
 */
export function createViewer(history: History, options: ViewerOptions): Viewer {
  const { base, authorize } = parseOptions(history, options);
  const links = new Links(base);

  async function isAuthorised(request: Request): Promise<boolean> {
    try {
      return (await authorize(request, nodeRequests.get(request) as never)) === true;
    } catch (error) {
      console.error("revtrail viewer: `authorize` threw:", error);
      return false;
    }
  }

  return async (request) => {
    if (!(await isAuthorised(request))) return respond(request, forbiddenPage());
    try {
      if (!["GET", "HEAD"].includes(request.method)) {
        throw new PageError(405, "The viewer only reads", "Nothing can be changed here.");
      }
      const { pathname, searchParams } = new URL(request.url);
      const signal = AbortSignal.timeout(TIME_LIMIT_MS);
      const visit = { history, links, parameters: searchParams, signal };
      return await respond(request, await route(visit, links.partsOf(pathname)));
    } catch (error) {
      return respond(request, errorPage(links, error));
    }
  };
}

function parseOptions(history: History, options: Partial<ViewerOptions> | undefined) {
  const refuse = (message: string) => new RevtrailError("INVALID_CONFIG", message);
  if (typeof history?.of !== "function")
    throw refuse("The first argument must be a history from createHistory.");
  const { base = "", authorize, ...others } = options ?? {};
  const [unknown] = Object.keys(others);
  if (unknown !== undefined)
    throw refuse(
      `createViewer has no option ${JSON.stringify(unknown)}. It takes: base, authorize.`,
    );
  if (typeof authorize !== "function") {
    throw refuse(
      "createViewer needs `authorize`: a function that returns true for those who may read the history.",
    );
  }
  if (typeof base !== "string" || !/^(\/[^/\\?#]+)*\/?$/.test(base))
    throw refuse('`base` must be a path, such as "/history".');
  // As a browser would send it.
  return { authorize, base: new URL(base, "http://localhost").pathname.replace(/\/$/, "") };
}
