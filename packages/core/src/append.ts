import { invalid } from "./checks.js";
import { changedFields, matters } from "./compare.js";
import type { Rules } from "./config.js";
import type { Connection } from "./connection.js";
import type { Content } from "./content.js";
import { nameOf, RevtrailError } from "./errors.js";
import { revisionIdOf } from "./ids.js";
import type { JsonObject } from "./json.js";
import type { Stamp } from "./stamp.js";
import type { Key, StoredRevision } from "./storage.js";
import { parseStored } from "./stored.js";

/** What a call wants to add to a trail. */
export interface Write {
  key: Key;
  stamp: Stamp;
  event: "update" | "delete" | "revert";
  /** Asked again after each lost race, with the revision that won. */
  content(parent: StoredRevision | undefined): Promise<Content>;
}

export interface Outcome {
  stored: StoredRevision;
  /** The parsed data of a new revision. Missing when nothing changed. */
  tree?: JsonObject;
}

const MAX_ATTEMPTS = 500;
const MAX_PAUSE_MS = 50;
/** A refusal that no newer revision explains is not contention, and counts as this many attempts. */
const STALL_PENALTY = 50;

/** Reads the newest revision, builds the next, and stores it; and again if another writer was faster. */
export async function append(connection: Connection, rules: Rules, write: Write): Promise<Outcome> {
  const { key, stamp } = write;
  for (let attempts = 0, pause = 2; ; pause = Math.min(pause * 2, MAX_PAUSE_MS)) {
    const parent = await connection.first(key, "newest");
    const actual = parent?.number ?? 0;
    if (stamp.expect !== undefined && stamp.expect !== actual) {
      const message = `Expected ${nameOf(key)} at revision ${stamp.expect}, but it is at ${actual}. Read it again.`;
      throw new RevtrailError("CONFLICT", message, { expected: stamp.expect, actual });
    }

    const content = await write.content(parent);
    const stored = draft(rules, write, parent, content);
    if (!stored) return { stored: parent! };
    stored.cid = await revisionIdOf(stored);
    if (await connection.store(stored)) return { stored, tree: content.tree };

    // A driver that lost the answer and sent the write again is refused because of its own first try.
    const winner = await connection.get(key, stored.number);
    if (winner?.cid === stored.cid) return { stored, tree: content.tree };

    attempts +=
      winner || (await connection.first(key, "newest"))?.number !== parent?.number
        ? 1
        : STALL_PENALTY;
    if (attempts >= MAX_ATTEMPTS) {
      const message = `Gave up on ${nameOf(key)}: the storage refused every number as taken. Try again.`;
      throw new RevtrailError("CONFLICT", message, {
        expected: actual,
        actual: winner?.number ?? actual,
      });
    }
    await new Promise((resume) => setTimeout(resume, Math.random() * pause));
  }
}

/** The next revision, still without its cid; or nothing, if there is no cause for one. */
function draft(
  rules: Rules,
  { key, stamp, event }: Write,
  parent: StoredRevision | undefined,
  content: Content,
): StoredRevision | undefined {
  const before = parent ? parseStored(parent, "data") : {};
  const fields = changedFields(before, content.tree);
  const sameState = parent && (parent.event === "delete") === (event === "delete");
  // The app writes a revert's result back, so there even ignored fields count.
  const news = fields.length > 0 && (event === "revert" || matters(rules, before, content.tree));
  if (sameState && !news && !stamp.force) return undefined;

  if (parent && stamp.dated && stamp.at < parent.at) {
    throw invalid(
      "at",
      `${new Date(parent.at).toISOString()} or later, the time of ${nameOf(key, parent.number)}`,
    );
  }
  const absent = !parent || parent.event === "delete";
  return {
    format: 1,
    type: key.type,
    id: key.id,
    number: (parent?.number ?? 0) + 1,
    event: event === "update" && absent ? "create" : event,
    at: Math.max(stamp.at, parent?.at ?? stamp.at),
    actor: stamp.actor,
    origin: stamp.origin,
    fields,
    contentId: content.contentId,
    cid: "",
    parent: parent?.cid ?? null,
    meta: stamp.meta,
    data: content.text,
  };
}
