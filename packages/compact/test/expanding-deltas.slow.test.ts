import { createHistory } from "revtrail";
import { describe, expect, onTestFinished, test } from "vitest";
import { upTo } from "../../../tests/support/run.js";
import { freshNamespace, setups } from "../../../tests/support/setups.js";
import { callInSmallHeap } from "../../../tests/support/small-heap.js";

const BASE_LENGTH = 100_000;
const body = `€${"a".repeat(BASE_LENGTH)}`;

/** A delta that repeats the first `length` characters of its base. */
const repeating = (length, times) => JSON.stringify(["delta", ...Array(times).fill([0, length])]);

describe.each(setups("postgres"))("in a small heap, on $name, verify reports", (setup) => {
  /** Stores each record's revisions, replaces all but the first by `deltaFor(number)`, and verifies. */
  async function damagedRevisions({ records, revisions }, deltaFor) {
    const namespace = freshNamespace();
    const storage = setup.open({ namespace });
    const history = createHistory({ storage, compact: true });
    onTestFinished(() => history.close());
    for (const id of upTo(records)) {
      for (const n of upTo(revisions)) await history.store({ id, n, body }, { type: "Page" });
      for (const n of upTo(revisions).slice(1)) {
        await storage.rewrite({ type: "Page", id: String(id) }, n, deltaFor(n));
      }
    }
    const options = { storage: setup.server, namespace, compact: true };
    const { problems } = await callInSmallHeap(options, "verify");
    return problems.map(({ number }) => number);
  }

  test("a delta of 44 kB that would expand to 400 MB", async () => {
    const delta = repeating(BASE_LENGTH, 4000);
    expect(await damagedRevisions({ records: 1, revisions: 2 }, () => delta)).toEqual([2]);
  });

  test("a chain of deltas that each double their base", async () => {
    const doubling = (number) => repeating(BASE_LENGTH * 2 ** (number - 2), 2);
    expect(await damagedRevisions({ records: 1, revisions: 16 }, doubling)).toEqual(
      upTo(16).slice(1),
    );
  });

  test("many deltas that each expand to just under the size limit", async () => {
    const delta = repeating(BASE_LENGTH, 40);
    expect(await damagedRevisions({ records: 60, revisions: 2 }, () => delta)).toEqual(
      Array(60).fill(2),
    );
  });
});
