import { prune } from "revtrail";
import { expect, test } from "vitest";
import { upTo } from "./support/run.js";
import { historyOn, setups } from "./support/setups.js";

const type = "Post";

test.each(setups("redis", "mongodb, standalone"))(
  "$name, which removes in steps, prunes a trail that needs several",
  async (setup) => {
    const history = historyOn(setup);
    await history.storeMany(
      upTo(1003).map((n) => ({ id: 1, n })),
      { type },
    );
    expect(await prune(history, { type, id: 1, keep: 1 })).toEqual({ removed: 1002 });
    expect(await history.of(type, 1).list()).toHaveLength(1);
  },
);
