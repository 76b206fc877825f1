import { setTimeout as sleep } from "node:timers/promises";
import { verify } from "revtrail";
import { expect, vi } from "vitest";
import { upTo } from "./run.js";

const WRITERS = 16;
const RECORDS = 8;
const WRITES_PER_PHASE = 200;

/**
 * Keeps 16 writers busy on eight records: before, during and after `disrupt`, which crashes a server
 * or fails it over. The writers take turns on `histories`. `disrupt` gets the outcome so far.
 *
 * Returns the revisions that were acknowledged, and the errors of the writes that failed.
 */
export async function writeThrough(histories, disrupt) {
  const outcome = { acknowledged: [], errors: [] };
  const successes = upTo(WRITERS).map(() => 0);
  let isWriting = true;

  const writers = upTo(WRITERS).map(async (writer, index) => {
    // Two writers share each record, and they use different histories if there are several.
    const history = histories[index % histories.length];
    const id = Math.floor((index * RECORDS) / WRITERS);
    for (let step = 1; isWriting; step++) {
      try {
        const { revision } = await history.store({ id, writer, step }, { type: "Post" });
        outcome.acknowledged.push(revision);
        successes[index]++;
      } catch (error) {
        outcome.errors.push(error);
        await sleep(50);
      }
    }
  });

  /** Each writer must get on. Its first success may be a write that began earlier. */
  function everyWriterProgresses() {
    const target = outcome.acknowledged.length + WRITES_PER_PHASE;
    const before = [...successes];
    const hasProgressed = () =>
      outcome.acknowledged.length > target && successes.every((count, n) => count > before[n] + 1);
    return vi.waitUntil(hasProgressed, 90_000);
  }

  try {
    await everyWriterProgresses();
    await disrupt(outcome);
    await everyWriterProgresses();
  } finally {
    isWriting = false;
    await Promise.all(writers);
  }
  return outcome;
}

/**
 * Checks what holds under any settings: no trail has a gap, no write is stored twice, and every
 * failure is a `STORAGE` error. Returns the acknowledged revisions that the storage has lost.
 */
export async function expectSoundTrails(history, { acknowledged, errors }) {
  const trails = await Promise.all(upTo(RECORDS).map((n) => history.of("Post", n - 1).list()));
  for (const trail of trails) {
    expect(trail.map(({ number }) => number).sort((a, b) => a - b)).toEqual(upTo(trail.length));
  }
  const stored = trails.flat();
  expect(new Set(stored.map(({ contentId }) => contentId)).size).toBe(stored.length);
  expect(errors.filter(({ code }) => code !== "STORAGE")).toEqual([]);
  expect(await verify(history)).toMatchObject({ ok: true, checked: stored.length });

  const cids = new Set(stored.map(({ cid }) => cid));
  return acknowledged.filter(({ cid }) => !cids.has(cid));
}
