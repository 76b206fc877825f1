import { expect, test } from "vitest";
import { smallerOrLarger, upperBound } from "../src/format.js";

test("a ratio is written as so many times smaller or larger", () => {
  expect(smallerOrLarger(0.25)).toBe("4.00 times smaller");
  expect(smallerOrLarger(1.24)).toBe("1.24 times larger");
});

test("an upper bound on a ratio below 1 is a lower bound on how much smaller it is", () => {
  expect(upperBound(0.4)).toBe("at least 2.50 times smaller");
  expect(upperBound(1.5)).toBe("at most 1.50 times larger");
});
