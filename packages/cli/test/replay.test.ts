import fc from "fast-check";
import { expect, test } from "vitest";
import { sharedHistory } from "./in-process.js";

function setUp(rules) {
  const { history, run, file } = sharedHistory(rules);
  const replay = (lines) => {
    const text = lines.map((line) => JSON.stringify(line)).join("\n");
    return run(`store --replay --type Post ${file("in.jsonl", text)}`);
  };
  const cids = async (id = 1) => (await history.of("Post", id).list()).map(({ cid }) => cid);
  return { history, replay, cids };
}
const line = (day, n, more) => ({ id: 1, at: `2024-03-0${day}`, data: { n, ...more } });

test("a replay that stopped anywhere ends as one that never stopped", async () => {
  const edit = fc.record({ id: fc.nat(1), n: fc.nat(2), seen: fc.nat(1), gap: fc.nat(1) });
  const rules = { types: { Post: { ignore: ["seen"], omit: ["token"] } } };
  await fc.assert(
    fc.asyncProperty(
      fc.array(edit, { minLength: 1, maxLength: 14 }),
      fc.nat(),
      async (edits, cut) => {
        let time = 0;
        const lines = edits.map(({ id, gap, ...data }) => ({
          id,
          at: new Date((time += gap)),
          data: { ...data, token: "t" },
        }));
        const [whole, resumed] = [setUp(rules), setUp(rules)];
        await whole.replay(lines);
        await resumed.replay(lines.slice(0, 1 + (cut % lines.length)));
        expect(await resumed.replay(lines)).toMatchObject({ code: 0 });
        for (const id of [0, 1]) expect(await resumed.cids(id)).toEqual(await whole.cids(id));
      },
    ),
    { numRuns: 40 },
  );
});

test("a long replay at one time goes on where it stopped, also with redacted fields", async () => {
  const { replay } = setUp({ secret: "s".repeat(32), types: { Post: { redact: ["pin"] } } });
  const lines = Array.from({ length: 150 }, (_, n) => line(1, n % 2, { pin: n % 3 }));
  await replay(lines.slice(0, 101));
  expect((await replay(lines)).out).toBe("Stored 49 revisions; 101 unchanged.\n");
});

test("a replay goes on after revisions that an earlier file stored at the same time", async () => {
  const { replay } = setUp();
  await replay([line(1, "a"), line(1, "b"), line(1, "c")]);
  const second = [line(1, "b"), line(1, "d"), line(1, "e")];
  expect((await replay(second.slice(0, 2))).out).toBe("Stored 2 revisions.\n");
  expect((await replay(second)).out).toBe("Stored 1 revision; 2 unchanged.\n");
});

test.for([
  ["other data", line(2, "x")],
  ["another actor", { ...line(2, "b"), actor: "user:7" }],
  ["another time", line(3, "b")],
])(
  "a line with %s than the stored revision is refused, and nothing is written",
  async ([, bad]) => {
    const { replay, cids } = setUp();
    await replay([line(1, "a"), line(2, "b"), line(3, "c")]);
    const { code, err } = await replay([
      { ...line(1, "new"), id: 2 },
      line(1, "a"),
      bad,
      line(4, "d"),
    ]);
    expect(err).toContain('line 3: it differs from revision 2 of Post "1"');
    expect([code, (await cids()).length, await cids(2)]).toEqual([4, 3, []]);
  },
);
