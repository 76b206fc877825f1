import { expect, test } from "vitest";
import { node } from "../../../tests/support/run.js";

const doubling = `Array(15).fill({ op: "copy", from: "/a", path: "/a/-" })`;
const large = `Array.from({ length: 100_000 }, (_, n) => ({ n }))`;
const times300 = (operation) => `Array.from({ length: 300 }, (_, n) => (${operation}))`;

test.each([
  [
    "doubles a value and then copies it",
    `[...${doubling}, ...${times300(`{ op: "copy", from: "/a", path: "/b" + n }`)}]`,
  ],
  ["adds one large value many times", times300(`{ op: "add", path: "/b" + n, value }`)],
  ["tests one large value many times", times300(`{ op: "test", path: "/a", value }`)],
])("a patch that %s is refused under a heap of 256 MB", async (_, patch) => {
  const program = `import { createHistory } from "revtrail";
    const history = createHistory({ storage: "memory:" });
    await history.store({ id: 1, a: [{ text: "0123456789", list: [1, 2, 3] }] }, { type: "Post" });
    const value = ${large};
    const trail = history.of("Post", 1);
    const { code } = await trail.patch(${patch}).catch((error) => error);
    console.log(code, (await trail.newest()).number);`;
  const args = ["--max-old-space-size=256", "--input-type=module", "--eval", program];
  expect(await node(args)).toBe("TOO_LARGE 1\n");
});
