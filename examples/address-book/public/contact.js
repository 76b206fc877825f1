import { compare } from "/fast-json-patch.js";
import { api } from "./api.js";
import { BLANK, FIELD_NAMES, problemWith } from "./fields.js";

const AUTOSAVE_MS = 700;

/** One contact's edits and save state. It is kept when the form shows another contact. */
export class Contact {
  data; // what the form holds
  original; // for each field, the saved value that the form's text started from
  base; // the newest revision that the form has taken in whole
  newest; // the newest revision known: ahead of `base` during a conflict
  revisions = [];
  error;
  locked = false;
  #writing = false;
  #unconfirmed; // the fields of a save that got no response, and may have been stored
  #queue = Promise.resolve();
  #timer;

  constructor(id, revision, onChange) {
    Object.assign(this, { id, newest: revision, onChange });
    this.#startFromNewest();
  }

  get edits() {
    return FIELD_NAMES.filter((name) => this.data[name] !== this.original[name]);
  }
  /** The edited fields that someone else has changed too, to another value. */
  get conflictingFields() {
    const saved = this.#newestData;
    return this.edits.filter(
      (name) => saved[name] !== this.original[name] && saved[name] !== this.data[name],
    );
  }
  get unsaved() {
    return this.#writing || this.edits.length > 0;
  }
  get conflict() {
    if (this.edits.length === 0 || this.newest?.cid === this.base?.cid) return false;
    const isGone = !this.newest || this.newest.event === "delete";
    return isGone || this.conflictingFields.length > 0;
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
  get #newestData() {
    return { ...BLANK, ...this.newest?.data };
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
      await this.#save();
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
    this.#merge();
    this.original = this.#newestData;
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
    // Find out first whether the failed write was stored and only its response was lost.
    if (this.error) await this.#load();
    this.#merge();
    if (this.conflict || this.edits.length === 0) return;
    const { data, original, base } = this;
    const problem = problemWith(data);
    if (problem) throw new Error(problem);

    this.#unconfirmed = Object.fromEntries(this.edits.map((name) => [name, data[name]]));
    // `true` puts a `test` of the old value before each change. A patch needs a contact to apply
    // to, so a new or deleted one is sent whole.
    const written =
      base && !this.deleted
        ? await this.#write("PATCH", "", { patch: compare(original, data, true) })
        : await this.#write("PUT", "", { data, expect: base?.number ?? 0 });
    await this.#load();
    // The edits were refused, but fit on top of the revision that has just been loaded.
    if (!written && this.base?.cid !== base?.cid) await this.#save();
  }

  /** Deletes or restores. It saves the typed text first, so that the history keeps that text. */
  async #saveThenWrite(method, path) {
    if (this.locked) return;
    this.locked = true;
    this.onChange();
    const seen = this.data;
    await this.#enqueue(async () => {
      await this.#save();
      if (this.unsaved) return;
      // Saving may have taken in someone else's change, which `expect` would then let pass.
      const isAsSeen = compare(seen, this.data).length === 0;
      const written = isAsSeen && (await this.#write(method, path, { expect: this.base?.number }));
      await this.#load();
      if (!written) throw new Error("Someone changed this contact first, so nothing was done.");
    });
    this.locked = false;
    this.onChange();
  }

  /** Returns false if someone else changed or removed the contact first. */
  async #write(method, path, body) {
    this.#writing = true;
    try {
      const { revision } = await api(method, `/${this.id}${path}`, body);
      this.newest = revision;
      this.#settleSave(true);
      this.#merge();
      return true;
    } catch (error) {
      if (error.status !== 404 && error.status !== 409) throw error;
      this.#settleSave(false);
      return false;
    } finally {
      this.#writing = false;
    }
  }

  async #load() {
    this.revisions = await api("GET", `/${this.id}/revisions`);
    this.newest = this.revisions[0];
    if (this.#unconfirmed) this.#settleSave(this.#historyHas(this.#unconfirmed));
    this.#merge();
  }

  /** Whether a revision after `base` has all these values. */
  #historyHas(values) {
    return this.revisions
      .filter(({ number }) => number > (this.base?.number ?? 0))
      .some(({ data }) => Object.entries(values).every(([name, value]) => data[name] === value));
  }

  #settleSave(wasStored) {
    if (wasStored) this.original = { ...this.original, ...this.#unconfirmed };
    this.#unconfirmed = undefined;
  }

  /** Takes the newest revision into the form, except for fields that hold other unsaved text. */
  #merge() {
    const { edits } = this;
    // If the server has lost the contact, the form holds the only copy.
    if (!this.newest && edits.length > 0) return;
    const saved = this.#newestData;
    for (const name of FIELD_NAMES) {
      if (edits.includes(name) && this.data[name] !== saved[name]) continue;
      this.data = { ...this.data, [name]: saved[name] };
      this.original = { ...this.original, [name]: saved[name] };
    }
    if (!this.conflict) this.base = this.newest;
  }

  #startFromNewest() {
    this.base = this.newest;
    this.data = this.original = this.#newestData;
    this.#unconfirmed = undefined;
  }
}
