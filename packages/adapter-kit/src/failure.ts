import { RevtrailError } from "@revtrail/core";
import { unescape } from "node:querystring";

/** A driver's error as `STORAGE`, with the password of `url` wiped from it and from its causes. */
export function failure(server: string, cause: unknown, url = ""): RevtrailError {
  if (cause instanceof RevtrailError) return cause;
  wipe(cause, passwordsIn(url), new Set());
  return new RevtrailError("STORAGE", `${server} failed: ${describe(cause)}`, { cause });
}

/** The database has aborted the app's transaction, and a second run of it may succeed. */
export function mustRetry(server: string, cause: unknown): RevtrailError {
  const message = `${server} aborted the transaction, which collided with another. Run it again.`;
  return new RevtrailError("CONFLICT", message, { cause });
}

function describe(error: unknown): string {
  // Node reports a host with several addresses in this way, with no message.
  if (error instanceof AggregateError) return error.errors.map(describe).join("; ");
  return error instanceof Error ? error.message : String(error);
}

// Not by `new URL`: the URLs that it refuses are the ones that get quoted in errors.
function passwordsIn(url: string): string[] {
  const written = [/:\/\/[^:/]*:(.+)@/s, /[?&]\w*password=([^&]+)/i].flatMap(
    (form) => form.exec(url)?.[1] ?? [],
  );
  return written.flatMap((password) => [password, unescape(password)]);
}

function wipe(error: unknown, passwords: string[], seen: Set<unknown>): void {
  if (!(error instanceof Error || Array.isArray(error)) || seen.has(error)) return;
  seen.add(error);
  Reflect.deleteProperty(error, "command"); // ioredis attaches the arguments, even those of AUTH
  for (const key of Object.getOwnPropertyNames(error)) {
    const value: unknown = Reflect.get(error, key);
    if (typeof value !== "string") wipe(value, passwords, seen);
    else if (key !== "code") {
      Reflect.set(
        error,
        key,
        passwords.reduce((text, password) => text.replaceAll(password, "***"), value),
      );
    }
  }
}
