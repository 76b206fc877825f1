import { find } from "revtrail";
import { restoreContact, type } from "./contacts.js";
import { BLANK } from "./public/fields.js";
import { SAMPLE_HISTORY } from "./sample-history.js";

const DAY_MS = 24 * 60 * 60 * 1000;

/** Writes the sample history, unless the storage has a contact. A deleted one counts too. */
export async function seed(history) {
  const { revisions } = await find(history, { type, limit: 1 });
  if (revisions.length > 0) return;
  try {
    for (const [id, steps] of Object.entries(SAMPLE_HISTORY)) await writeSteps(history, id, steps);
  } catch (error) {
    // The ids are fixed and each write has `expect`. So of two servers that start together, one
    // gets a conflict, and leaves the rest to the other.
    if (error.code !== "CONFLICT") throw error;
  }
}

async function writeSteps(history, id, steps) {
  const trail = history.of(type, id);
  for (const [expect, step] of steps.entries()) {
    const at = new Date(Date.now() - step.daysAgo * DAY_MS);
    const options = { actor: step.actor, at, expect };
    if (step.delete) {
      await trail.markDeleted(options);
    } else if (step.restore) {
      await restoreContact(trail, step.restore, options);
    } else {
      const current = await trail.current();
      await history.store({ ...BLANK, ...current?.data, ...step.edit }, { type, id, ...options });
    }
  }
}
