import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { createPace } from "../src/worker/pace.js";

describe("the worker's pace", () => {
  let clock;
  beforeEach(() => {
    clock = 0;
    vi.spyOn(performance, "now").mockImplementation(() => clock);
  });
  afterEach(() => vi.restoreAllMocks());

  /** The app takes these times for its turns. Returns how long the worker went on after each. */
  async function slicesAfter(turns) {
    const pace = createPace();
    const slices = [];
    let pause = pace();
    for (const turn of turns) {
      clock += turn;
      await pause;
      const startedAt = clock;
      while (!(pause = pace())) clock++;
      slices.push(clock - startedAt);
    }
    return slices;
  }

  test("keeps its slices short after a single long turn", async () => {
    expect(await slicesAfter([1, 1, 1, 1, 50, 1])).toEqual([1, 1, 1, 2, 2, 2]);
  });

  test("takes twice the time of an app that stays busy, so that it keeps up", async () => {
    expect((await slicesAfter([10, 10, 10, 10, 10])).slice(-2)).toEqual([20, 20]);
  });
});
