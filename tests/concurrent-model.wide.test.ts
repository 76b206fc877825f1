import fc from "fast-check";
import { prune, verify } from "revtrail";
import { expect, test } from "vitest";
import { upTo } from "./support/run.js";
import { FOUR, freshNamespace, historyOn, setups } from "./support/setups.js";
import { byTier } from "./support/tiers.js";

// Four writers, each with its own connections, run random steps at the same time. The model is the
// list of changes that they were told were stored. After each round, the database must match it.
// The seed fixes the steps, but not the order in which the writers get their turns.

const { seeds, rounds } = byTier({
  narrow: { seeds: [1], rounds: 2 },
  full: { seeds: [1, 2], rounds: 6 },
});
const type = "List";
const WRITERS = 4;
const IDS = [1, 2, 3];
/** Long enough for `compact` to store deltas. */
const note = "A long text. ".repeat(20);

const anyId = fc.constantFrom(...IDS);
const anyWrite = fc.record({
  kind: fc.constantFrom("store", "patch", "common patch", "common patch", "revert", "delete"),
  id: anyId,
  stepsBack: fc.integer({ min: 1, max: 3 }),
});
const anyTransaction = fc.record({
  kind: fc.constantFrom("commit", "rollback"),
  writes: fc.array(anyWrite, { minLength: 1, maxLength: 3 }),
});
const anyPrune = fc.record({
  kind: fc.constant("prune"),
  id: fc.option(anyId, { nil: undefined, freq: 3 }),
  keep: fc.integer({ min: 2, max: 8 }),
});
const anyStep = fc.oneof(
  { arbitrary: anyWrite, weight: 6 },
  { arbitrary: anyTransaction, weight: 2 },
  { arbitrary: anyPrune, weight: 1 },
);
const anyRound = fc.array(fc.array(anyStep, { minLength: 8, maxLength: 8 }), {
  minLength: WRITERS,
  maxLength: WRITERS,
});

/** What one record's trail must be. */
class ExpectedTrail {
  /** Each acknowledged change since the last erasure. */
  changes = [];
  /** The lowest `keep` of this round's prunes. */
  keep = Infinity;
  /** How many of the oldest revisions were missing after the previous round. */
  prunedCount = 0;

  erase() {
    this.changes = [];
    this.prunedCount = 0;
  }

  check(stored) {
    const changes = this.changes.toSorted((a, b) => a.revision.number - b.revision.number);
    expect(changes.map(({ revision }) => revision.number)).toEqual(upTo(changes.length));
    const expected = changes.map(({ revision, actor, dataAfter }, index) => ({
      cid: revision.cid,
      actor,
      data: dataAfter(changes.slice(0, index).map((earlier) => earlier.revision.data)),
    }));

    const missingCount = changes.length - stored.length;
    expect(missingCount).toBeLessThanOrEqual(
      Math.max(this.prunedCount, changes.length - this.keep),
    );
    expect(missingCount).toBeGreaterThanOrEqual(this.prunedCount);
    const actual = stored.map(({ cid, actor, data }) => ({ cid, actor, data }));
    expect(actual).toEqual(expected.slice(missingCount));
    this.prunedCount = missingCount;
    this.keep = Infinity;
  }
}

class Model {
  trails = new Map(IDS.map((id) => [id, new ExpectedTrail()]));
  /** Which kinds of step have had an effect, so that the test cannot pass by doing nothing. */
  effects = new Set();
  lastActor = 0;

  constructor(histories, hasTransactions) {
    this.histories = histories;
    this.hasTransactions = hasTransactions;
  }

  /** `dataAfter` computes the revision's data from that of all the revisions before it. */
  describeWrite(history, { kind, id, stepsBack, at }) {
    const trail = history.of(type, id);
    // Common patches are all alike, so two of them can have the same cid.
    const actor = kind === "common patch" ? "bot" : `user:${++this.lastActor}`;
    if (kind === "store") {
      const data = { id, note, items: [actor] };
      return { actor, send: () => history.store(data, { type, actor, at }), dataAfter: () => data };
    }
    if (kind === "revert") {
      const number = Math.max(this.trails.get(id).changes.length - stepsBack, 1);
      const dataAfter = (earlier) => earlier[number - 1];
      return { actor, send: () => trail.revert(number, { actor }), dataAfter };
    }
    if (kind === "delete") {
      const dataAfter = (earlier) => earlier.at(-1);
      return { actor, send: () => trail.markDeleted({ actor }), dataAfter };
    }
    return {
      actor,
      send: () => trail.patch([{ op: "add", path: "/items/-", value: actor }], { actor }),
      dataAfter: (earlier) => ({ id, note, items: [...earlier.at(-1).items, actor] }),
    };
  }

  /** Returns the acknowledged change in a list, or an empty list if there was none. */
  async write(history, step) {
    const { actor, send, dataAfter } = this.describeWrite(history, step);
    try {
      const { revision, changed } = await send();
      if (step.kind !== "revert" && step.kind !== "delete") expect(changed).toBe(true);
      return changed ? [{ ...step, revision, actor, dataAfter }] : [];
    } catch (error) {
      // The record is deleted, or the revision to revert to is pruned.
      if (error.code === "NOT_FOUND" && step.kind !== "store") return [];
      throw error;
    }
  }

  acknowledge(changes) {
    for (const change of changes) {
      this.trails.get(change.id).changes.push(change);
      this.effects.add(change.kind);
    }
  }

  async writeAll(history, writes) {
    const changes = [];
    // In one order, so that transactions do not deadlock.
    for (const step of writes.toSorted((a, b) => a.id - b.id)) {
      changes.push(...(await this.write(history, step)));
    }
    return changes;
  }

  async transaction(history, kind, writes) {
    const rollback = new Error("Roll back");
    try {
      const changes = await history.transaction(async () => {
        const written = await this.writeAll(history, writes);
        if (kind === "rollback") throw rollback;
        return written;
      });
      this.acknowledge(changes);
    } catch (error) {
      if (error !== rollback) throw error;
    }
    if (writes.length > 0) this.effects.add(kind);
  }

  async prune(history, { id, keep }) {
    for (const trail of (id ? [id] : IDS).map((each) => this.trails.get(each))) {
      trail.keep = Math.min(trail.keep, keep);
    }
    const { removed } = await prune(history, { type, id, keep });
    if (removed > 0) this.effects.add("prune");
  }

  async runSteps(history, steps, erasedId) {
    for (const step of steps) {
      const writes = (step.writes ?? [step]).filter(({ id }) => id !== erasedId);
      if (step.kind === "prune") await this.prune(history, step);
      else if (step.writes && this.hasTransactions)
        await this.transaction(history, step.kind, writes);
      else this.acknowledge(await this.writeAll(history, writes));
    }
  }

  /** Erases a record and writes it again, while another writer prunes it. */
  async eraseAndRewrite([eraser, pruner], id) {
    const rewrite = async () => {
      if ((await eraser.of(type, id).erase()) > 0) this.effects.add("erase");
      this.trails.get(id).erase();
      const writes = ["store", "patch", "patch"].map((kind) => ({ kind, id }));
      this.acknowledge(await this.writeAll(eraser, writes));
    };
    await Promise.all([this.prune(pruner, { id, keep: 2 }), rewrite()]);
  }

  /** As the manual requires, no other process writes to a record while it is being erased. */
  async runRound(stepsByWriter, erasedId) {
    const { histories } = this;
    await Promise.all([
      ...stepsByWriter.map((steps, index) => this.runSteps(histories[index], steps, erasedId)),
      erasedId && this.eraseAndRewrite(histories, erasedId),
    ]);
    for (const [id, trail] of this.trails) {
      trail.check(await histories[0].of(type, id).list({ order: "oldest" }));
    }
  }
}

const formsOf = ({ name }) => byTier({ narrow: [name === "memory"], full: [false, true] });
const cases = setups(
  ...FOUR,
  "sqlite",
  ...byTier({ narrow: [], full: ["pgbouncer", "redis cluster", "mongodb, standalone"] }),
)
  .flatMap((setup) => formsOf(setup).map((compact) => ({ ...setup, compact })))
  .flatMap((setup) => seeds.map((seed) => ({ ...setup, seed })));

test.each(cases)(
  "every acknowledged change is stored once, with its actor ($name, compact: $compact, seed $seed)",
  async ({ compact, seed, ...setup }) => {
    const namespace = freshNamespace();
    const histories = upTo(WRITERS).map(() => historyOn(setup, { namespace, compact }));
    const hasTransactions = ["postgres", "pgbouncer", "mongodb", "sqlite"].includes(setup.name);
    const model = new Model(histories, hasTransactions);
    // As from a machine whose clock is ahead. Every later time is raised to this one.
    const at = new Date(Date.now() + 3_600_000);
    model.acknowledge(
      await model.writeAll(
        histories[0],
        IDS.map((id) => ({ kind: "store", id, at })),
      ),
    );

    for (const [index, round] of fc.sample(anyRound, { seed, numRuns: rounds }).entries()) {
      const erasedId = index % 2 === 1 ? IDS[index % IDS.length] : undefined;
      await model.runRound(round, erasedId);
    }
    expect(await verify(histories[0])).toMatchObject({ ok: true });
    const kinds = ["store", "patch", "common patch", "revert", "delete", "prune", "erase"];
    if (hasTransactions) kinds.push("commit", "rollback");
    expect(model.effects).toEqual(new Set(kinds));
  },
);
