import { contentId } from "/revtrail-core.js";
import { api } from "./api.js";
import { BLANK, FIELD_NAMES, problemWith } from "./fields.js";

const AUTOSAVE_MS = 700;

/** One contact's edits and save state. It is kept when the form shows another contact. */
export class Contact {
  data; // what the form holds
  base; // the revision that the form started from
  newest; // the newest revision known: ahead of `base` after someone else's change
  revisions = [];
  error;
  locked = false;
  #writing = false;
  #queue = Promise.resolve();
  #timer;

  constructor(id, revision, onChange) {
    Object.assign(this, { id, base: revision, newest: revision, onChange });
    this.data = { ...BLANK, ...revision?.data };
  }

  get edits() {
    return FIELD_NAMES.filter((name) => this.data[name] !== (this.base?.data[name] ?? ""));
  }
  get unsaved() {
    return this.#writing || this.edits.length > 0;
  }
  get conflict() {
    return this.edits.length > 0 && this.newest?.cid !== this.base?.cid;
  }
  get deleted() {
    return this.base?.event === "delete";
  }
  get status() {
    if (this.conflict || (this.error && this.unsaved)) return "Not saved";
    if (this.unsaved) return "Saving…";
    if (this.deleted) return "Deleted";
    return this.base ? "Saved" : "New";
  }

  edit(name, value) {
    this.data = { ...this.data, [name]: value };
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.save(), AUTOSAVE_MS);
    this.onChange();
  }

  save() {
    return this.#enqueue(() => this.#save());
  }

  refresh() {
    return this.#enqueue(async () => {
      if (this.unsaved) await this.#save();
      await this.#load();
    });
  }

  delete() {
    return this.#saveThenWrite("DELETE", "");
  }

  restore(number) {
    return this.#saveThenWrite("POST", `/restore/${number}`);
  }

  /** Puts the edited fields on top of the newest revision. Its other fields stay as they are. */
  keepEdits() {
    const edited = Object.fromEntries(this.edits.map((name) => [name, this.data[name]]));
    this.data = { ...this.data, ...this.newest?.data, ...edited };
    this.base = this.newest;
    return this.save();
  }

  discardEdits() {
    return this.#enqueue(() => this.#startFromNewest());
  }

  /** Runs one task at a time, so that each request builds on the previous response. */
  #enqueue(work) {
    this.#queue = this.#queue.then(async () => {
      try {
        await work();
        this.error = undefined;
      } catch (error) {
        this.error = error;
      }
      this.onChange();
    });
    return this.#queue;
  }

  async #save() {
    if (this.conflict) return;
    const { data, base } = this;
    // The browser computes the same content id as the server. Equal ids mean nothing to send.
    const baseId = base?.contentId ?? (await contentId(BLANK));
    if ((await contentId(data)) === baseId) {
      // After an error, reload too: the write may have succeeded and only its response was lost.
      const mayBeStale = this.error || this.newest?.cid !== base?.cid;
      if (mayBeStale) await this.#load();
      return;
    }
    const problem = problemWith(data);
    if (problem) throw new Error(problem);
    await this.#write("PUT", "", { data });
    await this.#load();
  }

  /** Deletes or restores. It saves the typed text first, so that the history keeps that text. */
  async #saveThenWrite(method, path) {
    if (this.locked) return;
    this.locked = true;
    this.onChange();
    await this.#enqueue(async () => {
      await this.#save();
      if (this.unsaved) return;
      const written = await this.#write(method, path, {});
      if (written) this.#startFromNewest();
      await this.#load();
      if (!written) throw new Error("Someone changed this contact first, so nothing was done.");
    });
    this.locked = false;
    this.onChange();
  }

  /** Returns false if someone else wrote first. */
  async #write(method, path, body) {
    this.#writing = true;
    try {
      const expect = this.base?.number ?? 0;
      const { revision } = await api(method, `/${this.id}${path}`, { ...body, expect });
      this.base = revision;
      this.newest = revision;
      return true;
    } catch (error) {
      if (error.status === 409) return false;
      throw error;
    } finally {
      this.#writing = false;
    }
  }

  async #load() {
    this.revisions = await api("GET", `/${this.id}/revisions`);
    this.newest = this.revisions[0];
    // If the newest revision equals the form, there is no conflict to resolve.
    const same =
      this.newest && FIELD_NAMES.every((name) => this.data[name] === this.newest.data[name]);
    if (same || !this.unsaved) this.#startFromNewest();
  }

  #startFromNewest() {
    this.base = this.newest;
    this.data = { ...BLANK, ...this.newest?.data };
  }
}
