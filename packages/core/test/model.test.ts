import fc from "fast-check";
import { isDeepStrictEqual } from "node:util";
import { expect, test } from "vitest";
import { setUp } from "./support.js";

/** A trail as a plain list. Gives each call's result, or its error's code. */
function applyToModel(trail, { call, data, number, force, expected, time }) {
  if (call === "erase") return trail.splice(0).length;
  const newest = trail.at(-1);
  const alive = newest !== undefined && newest.event !== "delete";
  if (expected !== undefined && expected !== trail.length) return "CONFLICT";

  const [event, next] = {
    store: [alive ? "update" : "create", data],
    patch: ["update", alive && { ...newest.data, ...data }],
    revert: ["revert", trail[number - 1]?.data],
    markDeleted: ["delete", newest?.data],
  }[call];
  if (!next) return "NOT_FOUND";

  const repeat = event === "delete" ? !alive : alive && isDeepStrictEqual(next, newest.data);
  if (repeat && !force) return { changed: false, revision: newest };
  trail.push({
    number: trail.length + 1,
    event,
    data: next,
    fields: ["a", "b"].filter((field) => next[field] !== newest?.data[field]),
    at: Math.max(time, newest?.at ?? 0),
  });
  return { changed: true, revision: trail.at(-1) };
}

function applyToHistory(history, { id, call, data, number, force, expected }) {
  const trail = history.of("Post", id);
  const options = { force, expect: expected };
  const adds = Object.entries(data).map(([key, value]) => ({ op: "add", path: `/${key}`, value }));
  const calls = {
    store: () => history.store(data, { type: "Post", id, ...options }),
    patch: () => trail.patch(adds, options),
    revert: () => trail.revert(number, options),
    markDeleted: () => trail.markDeleted(options),
    erase: () => trail.erase(),
  };
  return calls[call]().then(
    (result) => (call === "erase" ? result : { ...result, revision: brief(result.revision) }),
    (error) => error.code,
  );
}

const brief = (revision) =>
  revision && {
    number: revision.number,
    event: revision.event,
    data: revision.data,
    fields: revision.fields.toSorted(),
    at: revision.at.getTime(),
  };
const inForce = (revision) => (revision?.event === "delete" ? undefined : revision);

const IDS = ["1", "10"];
const step = fc.record({
  id: fc.constantFrom(...IDS),
  call: fc.oneof(
    { arbitrary: fc.constant("store"), weight: 8 },
    { arbitrary: fc.constantFrom("patch", "revert", "markDeleted"), weight: 11 },
    { arbitrary: fc.constant("erase"), weight: 1 },
  ),
  data: fc
    .record({ a: fc.nat(1), b: fc.nat(1) }, { requiredKeys: [] })
    .map((data) => ({ ...data })),
  number: fc.nat(5),
  force: fc.nat(4).map((roll) => roll === 0),
  expected: fc.nat(15).map((roll) => (roll < 4 ? roll : undefined)),
  time: fc.nat(8),
});

test.each([
  ["one at a time", true],
  ["all at once", false],
])("random calls made %s behave like a list of revisions", (_, waits) =>
  fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 40, size: "max" }), async (steps) => {
      let time;
      const { history } = setUp({ now: () => time });
      const model = Object.fromEntries(IDS.map((id) => [id, []]));
      const results = [];
      for (const step of steps) {
        time = step.time;
        results.push(applyToHistory(history, step));
        if (waits) await results.at(-1);
      }
      expect(await Promise.all(results)).toEqual(
        steps.map((step) => applyToModel(model[step.id], step)),
      );

      for (const [id, expected] of Object.entries(model)) {
        const trail = history.of("Post", id);
        const revisions = await trail.list({ order: "oldest" });
        expect(revisions.map(brief)).toEqual(expected);
        expect(revisions.map(({ parent }) => parent)).toEqual(
          revisions.map((_, index) => revisions[index - 1]?.cid ?? null),
        );
        expect(brief(await trail.current())).toEqual(inForce(expected.at(-1)));
        for (let moment = -1; moment <= 8; moment++) {
          expect(brief(await trail.at(new Date(moment)))).toEqual(
            inForce(expected.findLast(({ at }) => at <= moment)),
          );
        }
      }
    }),
    { seed: 1, numRuns: 100 },
  ),
);
