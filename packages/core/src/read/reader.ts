import {
  decode,
  diff,
  keepOpaque,
  mayHaveTags,
  tagDecoderFor,
  unescapeKey,
  type Change,
  type JsonObject,
  type TagDecoder,
} from "@revtrail/values";
import { decodeOrCorrupt, parseStored } from "../access/stored.js";
import type { Data, Revision } from "../api/revision.js";
import type { Config } from "../config/config.js";
import type { StoredRevision } from "../storage.js";

/** Turns stored revisions into what the app sees. */
export class Reader {
  private readonly decodeTag: TagDecoder;

  constructor(private readonly config: Config) {
    this.decodeTag = tagDecoderFor(config.codecs, config.keepUnknownCodecs);
  }

  revision(stored: StoredRevision): Revision {
    const revision = withoutContent(stored);
    revision.meta = this.decode(stored, "meta");
    revision.data = this.revive(stored, revision, this.decode(stored, "data"));
    return revision;
  }

  /** `parent` is missing for a first revision, and for one whose parent is pruned. */
  revisionWithChanges(stored: StoredRevision, parent: StoredRevision | undefined): Revision {
    const revision = this.revision(stored);
    if (parent || stored.number === 1) revision.changes = this.changes(parent, stored);
    return revision;
  }

  /**
   * For the result of a write. The write has happened, so it must not look failed if its data
   * cannot be decoded. `tree` is the data to return, if that is already parsed.
   */
  writtenRevision(stored: StoredRevision, tree?: JsonObject): Revision {
    const revision = withoutContent(stored);
    setOrThrowLater(revision, "meta", () => this.decode(stored, "meta"));
    setOrThrowLater(revision, "data", () =>
      this.revive(stored, revision, this.decode(stored, "data", this.decodeTag, tree)),
    );
    return revision;
  }

  /** A missing revision stands for the empty record. */
  changes(from: StoredRevision | undefined, to: StoredRevision | undefined): Change[] {
    const before = from ? parseStored(from, "data") : {};
    const after = to ? parseStored(to, "data") : {};
    return decodeOrCorrupt((to ?? from)!, () =>
      diff(before, after, (node) => decode(node, this.decodeTag)),
    );
  }

  /** Decodes a revision's `data` or `meta`, but does not call `revive`. */
  decode(
    stored: StoredRevision,
    field: "data" | "meta",
    decodeTag = this.decodeTag,
    tree = parseStored(stored, field),
  ): Data {
    if (!mayHaveTags(stored[field])) return tree;
    return decodeOrCorrupt(stored, () => decode(tree, decodeTag)) as Data;
  }

  /** Data to edit and store again. It needs no codec, and keeps the digests of redacted values. */
  editableData(stored: StoredRevision): Data {
    return this.decode(stored, "data", keepOpaque);
  }

  private revive(stored: StoredRevision, revision: Revision, data: Data): Data {
    const { revive } = this.config.rulesFor(stored.type);
    if (!revive) return data;
    revision.data = data; // `revive` gets the revision too, and may read the data from there
    return decodeOrCorrupt(stored, () => revive(data, revision));
  }
}

/** The revision with `data` and `meta` still empty. */
function withoutContent(stored: StoredRevision): Revision {
  return {
    type: stored.type,
    id: stored.id,
    number: stored.number,
    event: stored.event as Revision["event"],
    data: {},
    fields: decodeOrCorrupt(stored, () => stored.fields.map(unescapeKey)),
    at: new Date(stored.at),
    actor: stored.actor,
    origin: stored.origin,
    meta: {},
    contentId: stored.contentId,
    cid: stored.cid,
    parent: stored.parent,
  };
}

/** Sets the field to what `read` returns. If that throws, reading the field throws the error. */
function setOrThrowLater(revision: Revision, field: "data" | "meta", read: () => Data): void {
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
