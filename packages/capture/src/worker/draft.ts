import type { StoredRevision } from "@revtrail/core";
import {
  HistoryContext,
  nameOf,
  nextRevision,
  parseStored,
  prepareContent,
  resolveOptions,
  type BoundStorage,
  type Content,
  type RememberedRevision,
  type Write,
} from "@revtrail/core/internal";
import { countsEveryChange, isEqual, messageOf, RevtrailError } from "@revtrail/values";
import type { JsonObject } from "@revtrail/values";
import type { RowContent } from "../source.js";
import type { Change } from "./changes.js";
import type { Job } from "./job.js";

/**
 * Builds a change's revision on `parent`. Returns `undefined` if it changes nothing. A parent that
 * has its `fingerprints` need not be parsed.
 */
export type Draft = (
  change: Change,
  parent: RememberedRevision | undefined,
) => Promise<({ revision: StoredRevision } & Pick<Content, "fingerprints">) | undefined>;

export function createDraft(
  context: HistoryContext,
  storage: BoundStorage,
  report: Job["report"],
): Draft {
  // The app has made its change already, so neither a missing actor nor a failing `meta` extractor
  // can hold it back.
  const config = { ...context.config, required: [] };
  const rulesFor = (type: string) => ({ ...config.rulesFor(type), meta: undefined });
  const withoutExtractors = new HistoryContext({ ...config, rulesFor });

  async function revisionOf(write: Write, parent: StoredRevision | undefined, content: Content) {
    try {
      return await nextRevision(context, write, parent, content);
    } catch (cause) {
      const revision = await nextRevision(withoutExtractors, write, parent, content);
      const message = `A change of ${nameOf(write.key)} is recorded without its type's meta. ${messageOf(cause)}`;
      report(new RevtrailError("INVALID_VALUE", message, { cause, record: write.key }));
      return revision;
    }
  }

  async function build(
    { key, event, at, earliest = at, position, transaction, scope, isOfOldRow }: Change,
    parent: StoredRevision | undefined,
    { data, exact }: RowContent,
  ) {
    // Such a revision is a `create`, but `undo` must not take it back by deleting the row.
    const existedBefore = (isOfOldRow && (!parent || parent.event === "delete")) || undefined;
    const meta = { ...scope.meta, transaction, capturePosition: position, exact, existedBefore };
    // Unlike a time that a caller gives, this one is raised to the parent's if it is earlier.
    const options = {
      ...resolveOptions(config, {}, { ...scope, meta }),
      at: Math.max(at, earliest),
    };
    const write = { key, event, options, content: prepareContent(config, key, data) };
    const content = await write.content(parent, storage);

    let revision = await revisionOf(write, parent, content);
    if (!revision && differsInExact(parent!, options.meta)) {
      const forced = { ...write, options: { ...options, force: true } };
      revision = await revisionOf(forced, parent, content);
    }
    return revision && { revision, fingerprints: content.fingerprints };
  }

  /** Whether the row has changed in a way that its data cannot show, such as by a microsecond. */
  function differsInExact(parent: StoredRevision, meta: string): boolean {
    const before = parseStored(parent, "meta");
    const isComparable =
      parent.event !== "delete" &&
      before.capturePosition !== undefined &&
      countsEveryChange(config.rulesFor(parent.type));
    return isComparable && !isEqual(before.exact, (JSON.parse(meta) as JsonObject).exact);
  }

  return async (change, parent) => {
    if (change.event === "update") return build(change, parent, read(change));

    const isAlive = parent !== undefined && parent.event !== "delete";
    try {
      if (change.read) return await build(change, parent, read(change));
    } catch (error) {
      // That the row has gone matters more than what it last held.
      const isUnstorable = ["TOO_LARGE", "INVALID_VALUE"].includes((error as RevtrailError).code);
      if (!isAlive || !isUnstorable) throw error;
    }
    if (!isAlive) return undefined;
    return build(change, parent, { data: context.reader.editableData(parent) });
  };
}

function read(change: Change): RowContent {
  try {
    return change.read!();
  } catch (cause) {
    if (cause instanceof RevtrailError) throw cause;
    throw new RevtrailError("INVALID_VALUE", `The row cannot be read: ${messageOf(cause)}`);
  }
}
