import { expect, test } from "vitest";
import { addedTime, ratiosOf, spreadOf } from "../src/statistics.js";

test("the median is the middle value by size, or the mean of the middle two", () => {
  expect(spreadOf([100, 9, 20])).toEqual({ median: 20, min: 9, max: 100 });
  expect(spreadOf([4, 1, 10, 2])).toEqual({ median: 3, min: 1, max: 10 });
  expect(() => spreadOf([])).toThrow(RangeError);
});

test("ratios are taken within each round", () => {
  expect(ratiosOf([2, 30, 12], [1, 10, 24])).toEqual({ median: 2, min: 0.5, max: 3 });
});

test("added times that stand out from the noise give a ratio", () => {
  expect(addedTime([10, 11, 10], [12, 14, 14], [20, 21, 20])).toEqual({
    verdict: "clear",
    ours: 3,
    theirs: 10,
    noise: 1,
    ratio: { median: 0.3, min: 0.2, max: 0.4 },
  });
});

test("an added time within the noise gives a ceiling, never a flattering ratio", () => {
  const bounded = { verdict: "bounded", ceiling: 0.4 };
  expect(addedTime([10, 14, 10], [11, 15, 11], [20, 24, 20])).toMatchObject(bounded);
  expect(addedTime([10, 10, 10], [9, 13, 14], [20, 20, 20])).toMatchObject(bounded);
});

test("a peer whose added time is within the noise gives no verdict", () => {
  expect(addedTime([10, 14, 10], [20, 24, 20], [11, 15, 11]).verdict).toBe("unknown");
});
