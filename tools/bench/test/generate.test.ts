import { expect, test } from "vitest";
import { sample, trailsOf } from "../src/data/edit.js";
import { ACTORS, FIELDS, generate, TYPES } from "../src/data/generate.js";
import { shuffled } from "../src/data/random.js";

const shape = { seed: 1, active: 100 };
const edits = generate(5000, shape);

test("a seed always gives the same history, and another seed gives another", () => {
  expect(generate(200, shape)).toEqual(edits.slice(0, 200));
  expect(generate(200, { ...shape, seed: 2 })).not.toEqual(edits.slice(0, 200));
});

test("every edit changes its record, and time never runs backwards", () => {
  for (const trail of trailsOf(edits)) {
    expect(new Set(trail.map(({ data }) => JSON.stringify(data))).size).toBe(trail.length);
  }
  const times = edits.map(({ at }) => at.getTime());
  expect(times).toEqual(times.toSorted((a, b) => a - b));
});

test("new records keep arriving, and each keeps its type", () => {
  expect(trailsOf(edits).length).toBeGreaterThan(2 * shape.active);
  expect(trailsOf(edits)).toHaveLength(new Set(edits.map(({ id }) => id)).size);
});

test("common values are common, and rare ones are rare but present", () => {
  const many = generate(50_000, { seed: 1, active: 1000 });
  const count = (holds: (edit: (typeof many)[number]) => boolean) => many.filter(holds).length;

  expect(count(({ type }) => type === TYPES.common)).toBeGreaterThan(15_000);
  expect(count(({ actor }) => actor === ACTORS.common)).toBeGreaterThan(5000);
  for (const rare of [
    count(({ type }) => type === TYPES.rare),
    count(({ actor }) => actor === ACTORS.rare),
    count(({ data }) => FIELDS.rare in data),
  ]) {
    expect(rare).toBeGreaterThan(0);
    expect(rare).toBeLessThan(500);
  }
});

test("a sample is made of whole trails", () => {
  const even = generate(200, shape); // two edits of each record
  const trails = trailsOf(sample(even, 50));
  expect(trails.map((trail) => trail.length)).toEqual(Array(25).fill(2));
  expect(sample(even, 1000)).toHaveLength(200);
});

test("a shuffle keeps every item and moves most", () => {
  const items = Array.from({ length: 100 }, (_, index) => index);
  const result = shuffled(items, 1);
  expect(result.toSorted((a, b) => a - b)).toEqual(items);
  expect(result.filter((item, index) => item === index).length).toBeLessThan(10);
});
