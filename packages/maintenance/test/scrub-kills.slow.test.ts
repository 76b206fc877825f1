import { spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { findEach, verify } from "revtrail";
import { describe, expect, test } from "vitest";
import { root } from "../../../tests/support/run.js";
import { freshNamespace, historyOn, setups, urlOf } from "../../../tests/support/setups.js";
import { callInSmallHeap } from "../../../tests/support/small-heap.js";
import { postOf, range } from "./helpers.js";

const RECORDS = 40;
const LENGTH = 35;
const ROUNDS = 8;

describe.each(setups("postgres", "redis", "mongodb", "sqlite"))("on $name", (setup) => {
  test.each([false, true])(
    "a scrub that is killed leaves each trail wholly old or wholly new (compact: %s)",
    async (compact) => {
      const namespace = freshNamespace();
      const history = historyOn(setup, { namespace, compact });
      let cutShort = 0;

      for (const round of range(ROUNDS)) {
        // Each round has records of its own. On MongoDB, a killed transaction holds its record for a minute.
        const type = `Post ${round}`;
        const records = range(LENGTH).flatMap((n) =>
          range(RECORDS).map((id) => ({ ...postOf(id, n), secret: n })),
        );
        await history.storeMany(records, { type });
        const request = { history: { storage: urlOf(setup, namespace), namespace, compact }, type };
        const child = spawn(
          process.execPath,
          ["tests/programs/scrubber.js", JSON.stringify(request)],
          { cwd: root, stdio: ["ignore", "pipe", "inherit"] },
        );
        const ended = once(child, "exit");
        await Promise.race([once(child.stdout, "data"), ended]);
        await sleep(round * 7);
        child.kill("SIGKILL");
        await ended;
        await sleep(200); // a request that has reached the server may still commit

        const trails = new Map(
          range(RECORDS).map((id) => [String(id), { length: 0, withSecret: 0 }]),
        );
        for await (const { id, data } of findEach(history, { type })) {
          trails.get(id).length++;
          if ("secret" in data) trails.get(id).withSecret++;
        }
        const kinds = new Set(
          Array.from(trails.values(), ({ length, withSecret }) => `${length} ${withSecret}`),
        );
        expect([`${LENGTH} ${LENGTH}`, `${LENGTH + 1} 0`]).toEqual(
          expect.arrayContaining([...kinds]),
        );
        if (kinds.size === 2) cutShort++;
      }
      expect(cutShort).toBeGreaterThan(0);
      expect((await verify(history)).problems).toEqual([]);
    },
  );

  test("a trail of almost 64 MiB is scrubbed in a heap of 256 MB", async () => {
    const namespace = freshNamespace();
    const history = historyOn(setup, { namespace });
    for (const n of range(60))
      await history.store(
        { id: 1, secret: n, text: `${n}`.padEnd(2 ** 20, "x") },
        { type: "Post" },
      );
    const settings = { storage: urlOf(setup, namespace), namespace, timeout: 30_000 };
    expect(await callInSmallHeap(settings, "scrub", { type: "Post", fields: ["secret"] })).toEqual({
      records: 1,
      revisions: 60,
    });
  });
});
