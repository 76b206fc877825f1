import { render } from "preact-render-to-string";
import { SCRIPT } from "./assets/script.js";
import { STYLE } from "./assets/style.js";
import type { Answer } from "./visit.js";

let policy: Promise<string> | undefined;

/** Only the page's own style and script may run, and nothing may be loaded. */
async function contentSecurityPolicy(): Promise<string> {
  const [style, script] = await Promise.all([STYLE, SCRIPT].map(hashOf));
  return `default-src 'none'; style-src '${style}'; script-src '${script}'; img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'`;
}

async function hashOf(text: string): Promise<string> {
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text));
  return `sha256-${btoa(String.fromCharCode(...new Uint8Array(digest)))}`;
}

export async function respond(request: Request, answer: Answer): Promise<Response> {
  const headers = new Headers({
    "Content-Security-Policy": await (policy ??= contentSecurityPolicy()),
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
  });
  const hasBody = request.method !== "HEAD";

  if ("redirect" in answer) {
    headers.set("Location", answer.redirect);
    return new Response(null, { status: 302, headers });
  }
  if ("file" in answer) {
    headers.set("Content-Type", `${answer.type}; charset=utf-8`);
    headers.set("Content-Disposition", `attachment; filename="${answer.file}"`);
    return new Response(hasBody ? await streamOf(answer.text) : null, { headers });
  }
  const { page, status = 200 } = answer;
  headers.set("Content-Type", "text/html; charset=utf-8");
  if (status === 405) headers.set("Allow", "GET, HEAD");
  return new Response(hasBody ? `<!doctype html>${render(page)}` : null, { status, headers });
}

/**
 * The first piece is read at once, so that an early failure gets an error page. A later one breaks the
 * download, which must not look complete.
 */
async function streamOf(text: AsyncIterable<string>): Promise<ReadableStream<Uint8Array>> {
  const pieces = text[Symbol.asyncIterator]();
  const encoder = new TextEncoder();
  let first: IteratorResult<string> | undefined = await pieces.next();
  return new ReadableStream({
    async pull(controller) {
      const piece = first ?? (await pieces.next());
      first = undefined;
      if (piece.done) controller.close();
      else controller.enqueue(encoder.encode(piece.value));
    },
    cancel: async () => void (await pieces.return?.()),
  });
}
