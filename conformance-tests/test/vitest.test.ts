import { conformanceTests } from "@revtrail/conformance";
import { describe, expect, test, vi } from "vitest";
import { altered } from "./sound-storage.js";

// Vitest reads the source of a test's function only when the test has fixtures.
const testWithFixture = test.extend({ unused: 1 });

describe.for([
  ["test", test],
  ["a test with fixtures", testWithFixture],
])("under Vitest's %s, for a storage without rewrite", ([, register]) => {
  const destroy = vi.fn();
  const tests = conformanceTests({
    create: () => altered(() => ({ rewrite: undefined })),
    destroy,
  });
  const chosen = tests.filter(({ name }) => /^(rewrite \+ scan|close):/.test(name));
  for (const { name, run } of chosen) register(name, run);

  test("the rule on rewrite was skipped with its reason, and both storages were destroyed", ({
    task,
  }) => {
    const [rewrite, close] = task.suite.tasks.map(({ result }) => result);
    expect(rewrite).toMatchObject({ state: "skip", note: "The storage has no rewrite method" });
    expect(close).toMatchObject({ state: "pass" });
    expect(destroy).toHaveBeenCalledTimes(2);
  });
});
