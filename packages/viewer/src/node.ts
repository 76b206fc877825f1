import type { Viewer } from "./viewer.js";

// Described by their shape, so that an app needs no types of Node's, and a bundler no module.

interface NodeRequest {
  method?: string | undefined;
  url?: string | undefined;
  /** Express keeps the whole path here, as it takes the mount path off `url`. */
  originalUrl?: string;
  headers: Record<string, string | string[] | undefined>;
}

interface NodeResponse {
  readonly destroyed: boolean;
  writeHead(status: number, headers?: Record<string, string>): unknown;
  write(chunk: Uint8Array): boolean;
  end(): unknown;
  destroy(): unknown;
  on(event: "drain" | "close", listener: () => void): unknown;
}

/** Lets `authorize` reach what the app's middleware has put on Node's request. */
export const nodeRequests = new WeakMap<Request, NodeRequest>();

/**
 * Makes a viewer into a handler for Express or `node:http`.
 *
 * @example
 * ```ts
 * import express from "express";
 * import { createHistory } from "revtrail";
 * import { createViewer, nodeHandler } from "revtrail/viewer";
 *
 * const viewer = createViewer(createHistory({ storage: "memory:" }), {
 *   base: "/history",
 *   authorize: (_, request: express.Request) => request.res?.locals.isAdmin === true,
 * });
 * express().use("/history", nodeHandler(viewer));
 * ```
 */
export function nodeHandler(
  viewer: Viewer,
): (request: NodeRequest, response: NodeResponse) => void {
  async function handle(nodeRequest: NodeRequest, nodeResponse: NodeResponse): Promise<void> {
    const request = toRequest(nodeRequest);
    const response = request ? await viewer(request) : new Response(null, { status: 400 });
    nodeResponse.writeHead(response.status, Object.fromEntries(response.headers));

    let resume = () => {};
    for (const event of ["drain", "close"] as const) nodeResponse.on(event, () => resume());
    for await (const chunk of response.body ?? []) {
      if (nodeResponse.destroyed) return; // this cancels the body
      if (!nodeResponse.write(chunk)) await new Promise<void>((resolve) => (resume = resolve));
    }
    nodeResponse.end();
  }

  return (request, response) =>
    void handle(request, response).catch((error) => {
      console.error("revtrail viewer:", error);
      response.destroy();
    });
}

/** `undefined` for a request that the web's classes cannot hold. */
function toRequest(nodeRequest: NodeRequest): Request | undefined {
  const { method, url, originalUrl = url, headers: given } = nodeRequest;
  if (!originalUrl?.startsWith("/")) return undefined;
  try {
    const headers = new Headers();
    for (const [name, values = []] of Object.entries(given)) {
      // HTTP/2 has names such as ":path".
      if (!name.startsWith(":")) for (const value of [values].flat()) headers.append(name, value);
    }
    // Only the origin is taken from the Host header, so that it cannot add to the path.
    const { origin } = new URL(`http://${headers.get("host") ?? "localhost"}`);
    const request = new Request(origin + originalUrl, { method, headers });
    nodeRequests.set(request, nodeRequest);
    return request;
  } catch {
    return undefined;
  }
}
