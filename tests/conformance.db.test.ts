import { compact } from "revtrail";
import { conformanceTests } from "revtrail/conformance";
import { describe, expect, test } from "vitest";
import { FOUR, freshNamespace, setups } from "./support/setups.js";

function conforms(title, create, rules = /./) {
  describe(title, () => {
    for (const { name, run } of conformanceTests({ create })) if (rules.test(name)) test(name, run);
  });
}

for (const { name, open } of setups()) {
  // An index on the data can change only what is found, and which values can be stored.
  const rules = name.endsWith("data indexed") ? /^values|scan/ : undefined;
  conforms(name, async () => open({ namespace: freshNamespace() }), rules);
}
for (const { name, open } of setups(...FOUR))
  conforms(`compact over ${name}`, async () => compact(open({ namespace: freshNamespace() })));

test.each(setups("postgres", "pgbouncer", "mongodb"))(
  "the rules on transactions do apply to $name",
  async ({ open }) => {
    const storage = open({ namespace: freshNamespace() });
    await expect(storage.transaction(async () => "ran").finally(storage.close)).resolves.toBe(
      "ran",
    );
  },
);
