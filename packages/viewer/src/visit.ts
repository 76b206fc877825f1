import type { Data, History } from "@revtrail/entry";
import type { VNode } from "preact";
import type { Links } from "./links.js";
import { PageError } from "./pages/errors.js";

/** One authorised request. */
export interface Visit {
  history: History<Record<string, Data>>;
  links: Links;
  parameters: URLSearchParams;
  /** Ends a search that takes too long. */
  signal: AbortSignal;
}

/** What a route returns. */
export type Answer =
  | { page: VNode; status?: number }
  | { redirect: string }
  | { file: string; type: string; text: AsyncIterable<string> };

const TIME = /^(\d{4}-\d\d-\d\d)(?:T(\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/;

/** A form also sends the fields that are empty. */
export function textParameter({ parameters }: Visit, name: string): string | undefined {
  return parameters.get(name) || undefined;
}

export function numberParameter(visit: Visit, name: string): number | undefined {
  const text = textParameter(visit, name);
  if (text === undefined) return undefined;
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new PageError(400, "That is not a revision number", "Use a whole number, such as 3.");
}

/** A time without a zone is in UTC. The page's script adds the reader's zone. */
export function timeParameter(visit: Visit, name: string): Date | undefined {
  const text = textParameter(visit, name);
  if (text === undefined) return undefined;
  const [, day, time = "00:00", zone = "Z"] = TIME.exec(text) ?? [];
  const date = new Date(`${day}T${time}${zone}`);
  // Date moves 30 February to March.
  if (!Number.isNaN(date.getTime()) && new Date(day!).toISOString().startsWith(day!)) return date;
  throw new PageError(400, "That is not a time", "Write it as 2024-03-01 or 2024-03-01T09:30Z.");
}
