import type { Config } from "./config.js";
import { decode, openWith, type Opener } from "./decode.js";
import { diff } from "./diff.js";
import type { JsonObject } from "./json.js";
import type { StoredRevision } from "./storage.js";
import { decoding, parseStored } from "./stored.js";
import { mayHaveTags, REDACTED, unescapeKey } from "./tags.js";
import type { Change, Data, Revision } from "./types.js";

/** Turns what is stored into what the app sees. */
export class Reader {
  private readonly open: Opener;
  /** For data that the app will write back: a placeholder must not end up as a password. */
  readonly withoutSecrets: Opener;

  constructor(private readonly config: Config) {
    this.open = openWith(config.codecs);
    this.withoutSecrets = (name, payload) =>
      name === REDACTED ? undefined : this.open(name, payload);
  }

  revision(stored: StoredRevision): Revision {
    const revision = headerOf(stored);
    revision.meta = this.decoded(stored, "meta");
    revision.data = this.revived(stored, revision, this.open);
    return revision;
  }

  /** `parent` is missing for a first revision, and for one whose parent is pruned. */
  withChanges(stored: StoredRevision, parent: StoredRevision | undefined): Revision {
    const revision = this.revision(stored);
    if (parent || stored.number === 1) revision.changes = this.changes(parent, stored);
    return revision;
  }

  /** For the result of a write, which has happened, and must not look failed if it cannot be read. */
  result(stored: StoredRevision, tree?: JsonObject, open = this.open): Revision {
    const revision = headerOf(stored);
    setOrDefer(revision, "meta", () => this.decoded(stored, "meta"));
    setOrDefer(revision, "data", () => this.revived(stored, revision, open, tree));
    return revision;
  }

  /** A missing side is the empty record. */
  changes(from: StoredRevision | undefined, to: StoredRevision | undefined): Change[] {
    const [before, after] = [from, to].map((stored) => (stored ? parseStored(stored, "data") : {}));
    return decoding((to ?? from)!, () => diff(before!, after!, (node) => decode(node, this.open)));
  }

  /** Decoded, but not revived. */
  decoded(
    stored: StoredRevision,
    field: "data" | "meta",
    open = this.open,
    tree = parseStored(stored, field),
  ): Data {
    return mayHaveTags(stored[field]) ? (decoding(stored, () => decode(tree, open)) as Data) : tree;
  }

  private revived(
    stored: StoredRevision,
    revision: Revision,
    open: Opener,
    tree?: JsonObject,
  ): Data {
    const { revive } = this.config.rulesFor(stored.type);
    const data = (revision.data = this.decoded(stored, "data", open, tree));
    return revive ? decoding(stored, () => revive(data, revision)) : data;
  }
}

function headerOf(stored: StoredRevision): Revision {
  return {
    type: stored.type,
    id: stored.id,
    number: stored.number,
    event: stored.event as Revision["event"],
    data: {},
    fields: decoding(stored, () => stored.fields.map(unescapeKey)),
    at: new Date(stored.at),
    actor: stored.actor,
    origin: stored.origin,
    meta: {},
    contentId: stored.contentId,
    cid: stored.cid,
    parent: stored.parent,
  };
}

/** If `read` throws, the error waits until the field is used. */
function setOrDefer(revision: Revision, field: "data" | "meta", read: () => Data): void {
  try {
    revision[field] = read();
  } catch (error) {
    Object.defineProperty(revision, field, {
      enumerable: false,
      get() {
        throw error;
      },
    });
  }
}
