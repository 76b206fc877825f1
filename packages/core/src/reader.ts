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
    return this.fill(this.header(stored), stored, this.open);
  }

  /** `parent` is missing for a first revision, and for one whose parent is pruned. */
  withChanges(stored: StoredRevision, parent: StoredRevision | undefined): Revision {
    const revision = this.revision(stored);
    if (parent || stored.number === 1) revision.changes = this.changes(parent, stored);
    return revision;
  }

  /**
   * For the result of a write, which has happened and must not look failed. If the data cannot be
   * revived, the error waits until `data` is read.
   */
  result(stored: StoredRevision, tree?: JsonObject, open = this.open): Revision {
    const revision = this.header(stored);
    try {
      return this.fill(revision, stored, open, tree);
    } catch (error) {
      return Object.defineProperty(revision, "data", {
        enumerable: false,
        get() {
          throw error;
        },
      });
    }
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

  private header(stored: StoredRevision): Revision {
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
      meta: stored.meta === "{}" ? {} : this.decoded(stored, "meta"),
      contentId: stored.contentId,
      cid: stored.cid,
      parent: stored.parent,
    };
  }

  private fill(
    revision: Revision,
    stored: StoredRevision,
    open: Opener,
    tree?: JsonObject,
  ): Revision {
    const { revive } = this.config.rulesFor(stored.type);
    revision.data = this.decoded(stored, "data", open, tree);
    if (revive) revision.data = decoding(stored, () => revive(revision.data, revision));
    return revision;
  }
}
