import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { createPace } from "../src/worker/pace.js";

const sum = (numbers) => numbers.reduce((total, number) => total + number);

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

  test("takes no long slice after a single long turn", async () => {
    expect(Math.max(...(await slicesAfter([0, 0, 50, 0, 0])))).toBeLessThan(5);
  });

  test.each([
    { app: "always busy", turns: [20] },
    { app: "busy between short waits", turns: [80, 0, 0, 0] },
  ])("gets twice the time of an app that is $app, so that it keeps up", async ({ turns }) => {
    const allTurns = Array(2000).fill(turns).flat();
    expect(sum(await slicesAfter(allTurns)) / sum(allTurns)).toBeCloseTo(2, 0);
  });
});
