// Puts a comment in front of whatever `client.query` accepts as its first argument.
import { COMMENT_START } from "../postgres/sql/scope.js";
import { bindIfCallback } from "./bind.js";

interface QueryConfig {
  text?: string | undefined;
  name?: string | undefined;
  callback?: (...results: unknown[]) => unknown;
  /** Only on an object that sends itself, such as a cursor or a COPY stream. */
  submit?: unknown;
  /** Where pg-query-stream keeps its text. */
  cursor?: QueryConfig;
}

export type Query = string | QueryConfig;

/** The text of each named statement of one client. The app may later give the name alone. */
export type NamedTexts = Map<string, string>;

/** The comment that names a statement's scope, which is as `encodeScope` returns it. */
export function commentFor(scope: string | undefined): string {
  return scope ? `${COMMENT_START}${Buffer.from(scope).toString("base64")}*/` : "";
}

export function isRollback(query: Query): boolean {
  return /^\s*rollback\b/i.test(typeof query === "string" ? query : (query?.text ?? ""));
}

/** `comment` may be empty. A named statement cannot change its text, so it loses its name. */
export function commentOn(query: Query, comment: string, namedTexts: NamedTexts): Query {
  if (typeof query === "string") return comment + query;
  if (!query) return query; // pg refuses it
  if (query.submit) return commentInPlace(query, comment);

  const { name, callback } = query;
  const text = query.text ?? (name && namedTexts.get(name));
  if (text === undefined || !(comment || name || callback)) return query;
  if (name) namedTexts.set(name, text);

  // The caller's object stays as it is, and its getters go on working.
  const changed = {
    text: comment + text,
    name: comment ? undefined : name,
    callback: bindIfCallback(callback),
  };
  return Object.create(query, Object.getOwnPropertyDescriptors(changed)) as QueryConfig;
}

/** The caller listens to this very object, so it cannot be copied. It may have been sent before. */
function commentInPlace(query: QueryConfig, comment: string): QueryConfig {
  const holder = query.cursor ?? query;
  const { text } = holder;
  if (typeof text !== "string") return query;
  const start = text.startsWith(COMMENT_START) ? text.indexOf("*/") + "*/".length : 0;
  holder.text = comment + text.slice(start);
  if (comment && holder.name) holder.name = undefined;
  return query;
}
