import { changedFields, countsEveryChange, differsByRules } from "@revtrail/values";
import { nameOf } from "../access/keys.js";
import { revisionIdOf } from "../access/revision-id.js";
import { parseStored } from "../access/stored.js";
import { invalidArgument } from "../config/checks.js";
import { changedByFingerprints } from "../node-only.js";
import type { HistoryContext } from "../scope/context.js";
import type { StoredRevision } from "../storage.js";
import type { Write } from "./append.js";
import type { Content } from "./content.js";
import { withTypeMeta } from "./type-meta.js";

/** Builds the revision that follows `parent`. Returns `undefined` if the write changes nothing. */
export async function nextRevision(
  context: HistoryContext,
  { key, event, options }: Write,
  parent: StoredRevision | undefined,
  content: Content,
): Promise<StoredRevision | undefined> {
  const { config } = context;
  const rules = config.rulesFor(key.type);
  // The app writes a revert's result back to its table, so there even ignored fields count.
  const allFieldsCount = event === "revert" || countsEveryChange(rules);
  const knownFields = allFieldsCount && changedByFingerprints(parent, content);
  const before = parent && !knownFields ? parseStored(parent, "data") : {};
  const fields = knownFields || changedFields(before, content.tree);
  const dataChanges =
    fields.length > 0 && (allFieldsCount || differsByRules(before, content.tree, rules));
  const existsBefore = parent !== undefined && parent.event !== "delete";
  const existsAfter = event !== "delete";
  if (parent && existsBefore === existsAfter && !dataChanges && !options.force) return undefined;

  if (parent && options.isTimeGiven && options.at < parent.at) {
    const earliest = new Date(parent.at).toISOString();
    throw invalidArgument("at", `${earliest} or later, the time of ${nameOf(key, parent.number)}`);
  }
  const revision: StoredRevision = {
    format: 1,
    type: key.type,
    id: key.id,
    number: (parent?.number ?? 0) + 1,
    event: event === "update" && !existsBefore ? "create" : event,
    at: Math.max(options.at, parent?.at ?? -Infinity), // clocks run backwards, and differ by machine
    actor: options.actor,
    origin: options.origin,
    fields,
    contentId: content.contentId,
    cid: "",
    parent: parent?.cid ?? null,
    meta: options.meta,
    data: content.text,
  };
  revision.meta = withTypeMeta(context, revision);
  config.warnings?.checkWrite(revision, parent, options);
  revision.cid = await revisionIdOf(revision);
  return revision;
}
