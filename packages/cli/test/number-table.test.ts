import { expect, test } from "vitest";
import { NumberTable } from "../src/history/number-table.js";

test("a number table returns the last number of each key, however much it has grown", () => {
  const table = new NumberTable();
  const expected = new Map();
  for (let n = 0; n < 5000; n++) {
    const key = `record ${(n * 7) % 3000}`;
    table.set(key, n * 2 ** 32);
    expected.set(key, n * 2 ** 32);
  }
  expect([...expected.keys()].map((key) => table.get(key))).toEqual([...expected.values()]);
  expect(table.get("another record")).toBeUndefined();
});
