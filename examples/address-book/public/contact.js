import { contentId } from "/revtrail-core.js";
import { api } from "./api.js";
import { BLANK, NAMES, problemWith } from "./fields.js";

const AUTOSAVE_MS = 700;

/** One contact's text and its saving. It outlives the form, so switching contacts loses nothing. */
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
    return NAMES.filter((name) => this.data[name] !== (this.base?.data[name] ?? ""));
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
    return this.#act("DELETE", "");
  }

  restore(number) {
    return this.#act("POST", `/restore/${number}`);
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

  /** One request at a time, so each builds on the answer to the one before. */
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
    // The same id as the server gives this data. If it is the base's, there is nothing to send.
    if ((await contentId(data)) === (base?.contentId ?? (await contentId(BLANK)))) {
      // The base may be behind, though. Even a failed write may have lost only its answer.
      if (this.error || this.newest?.cid !== base?.cid) await this.#load();
      return;
    }
    const problem = problemWith(data);
    if (problem) throw new Error(problem);
    await this.#write("PUT", "", { data });
    await this.#load();
  }

  /** Saves what was typed first, so that it is in the history whatever comes next. */
  async #act(method, path) {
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

  /** False if someone else wrote first. */
  async #write(method, path, body) {
    this.#writing = true;
    try {
      const expect = this.base?.number ?? 0;
      const { revision } = await api(method, `/${this.id}${path}`, { ...body, expect });
      this.base = this.newest = revision;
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
    // If the newest revision says just what the form says, there is no conflict to settle.
    const same = this.newest && NAMES.every((name) => this.data[name] === this.newest.data[name]);
    if (same || !this.unsaved) this.#startFromNewest();
  }

  #startFromNewest() {
    this.base = this.newest;
    this.data = { ...BLANK, ...this.newest?.data };
  }
}
