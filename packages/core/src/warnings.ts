import {
  firstUncoveredSecret,
  leakedRules,
  toPointer,
  REDACTED_IN_JSON,
  type EncodedObject,
  type EncodeSettings,
  type Privacy,
} from "@revtrail/values";
import { nameOf } from "./access/keys.js";
import type { HistoryContext } from "./scope/context.js";
import type { Scope } from "./scope/scope.js";
import type { StoredRevision } from "./storage.js";
import type { ResolvedOptions } from "./write/options.js";

/**
 * Reports input that is accepted, but is probably a mistake. The message says what to do. Warnings
 * with the same code and `subject` are reported only once.
 */
export type Warn = (code: `REVTRAIL_${string}`, message: string, subject?: string) => void;

/**
 * Returns a function that reports a probable mistake through `process.emitWarning`, with the type
 * `RevtrailWarning`. It reports each `code` once, or once for each `subject` if one is given.
 */
export function createWarn(): Warn {
  const reported = new Set<string>();
  return (code, message, subject = "") => {
    if (reported.has(code + subject)) return;
    reported.add(code + subject);
    globalThis.process?.emitWarning?.(message, "RevtrailWarning", code);
  };
}

/** One history's checks for mistakes that are no reason to refuse a write. */
export interface Warnings {
  warn: Warn;
  /** Shows a new scope's options to the storage, so that it can warn if they go stale. */
  noteOptions(context: HistoryContext, scope: Scope): void;
  checkLeaks(object: EncodedObject, settings: EncodeSettings): void;
  checkWrite(
    revision: StoredRevision,
    parent: StoredRevision | undefined,
    options: ResolvedOptions,
  ): void;
  /** For a time that did not come from the clock. */
  checkTime(revision: StoredRevision): void;
}

interface RevertedField {
  /** The field holds a secret, so the revert has left it as it is. */
  isKept: boolean;
  /** The field as JSON, or "" if the record does not have it. */
  oldJson: string;
  currentJson: string;
  omits: Privacy;
}

const DAY_MS = 86_400_000;

export function createWarnings(): Warnings | undefined {
  const warn = createWarn();
  return {
    warn,

    noteOptions(context, { storageOptions, storage = context.currentScope().storage }) {
      if (storageOptions != null) (storage ?? context.config.storage).noteOptions?.(storageOptions);
    },

    checkLeaks(object, settings) {
      for (const rule of leakedRules(object, settings)) {
        const message = `${rule} cannot hide what a getter, toJSON or codec stores under another name. Add a rule for that name, or for the whole value.`;
        warn("REVTRAIL_SECRET_NOT_HIDDEN", message, rule);
      }
    },

    checkWrite(revision, parent, { at, isTimeGiven }) {
      const isFromClock = !isTimeGiven && revision.at === at;
      if (!isFromClock) this.checkTime(revision);

      const path = parent && firstUncoveredSecret(parent.data, revision.data);
      if (!path) return;
      const message = `${toPointer(path)} of ${nameOf(revision)} was redacted, and is now stored in clear. A class's rules do not apply to a plain object or to a path in a patch. If it is still a secret, name it in types.${revision.type}.redact.`;
      warn("REVTRAIL_SECRET_NOT_HIDDEN", message, revision.type);
    },

    checkTime(revision) {
      if (revision.at <= Date.now() + DAY_MS) return;
      const time = new Date(revision.at).toISOString();
      const message = `The time of ${nameOf(revision, revision.number)} is ${time}, over a day ahead. No later revision of that record can have an earlier one. To correct it, see "A wrong time" in revtrail's docs/api.md.`;
      warn("REVTRAIL_FUTURE_TIME", message);
    },
  };
}

/** For each top-level field of a revert. */
export function checkRevert(
  warnings: Warnings | undefined,
  parent: StoredRevision,
  field: string,
  { isKept, oldJson, currentJson, omits }: RevertedField,
): void {
  const name = `${parent.type}.${field}`;
  const withoutSecrets = (json: string) => json.replace(REDACTED_IN_JSON, "");
  // After a deletion, the app's row has nothing left to keep.
  const keptJson = parent.event === "delete" ? "" : currentJson;
  if (isKept && withoutSecrets(oldJson) !== withoutSecrets(keptJson)) {
    const message = `revert has not restored ${name}, because writing it back would overwrite the secrets in it. Read the rest of it with trail.get(number), and save that yourself.`;
    warnings?.warn("REVTRAIL_PARTIAL_REVERT", message, name);
  } else if (!isKept && omits.some(({ keys }) => keys[0] === field)) {
    const message = `revert returns ${name} without the values that \`omit\` hides in it. When you write it back, keep those from your own row.`;
    warnings?.warn("REVTRAIL_PARTIAL_REVERT", message, name);
  }
}
