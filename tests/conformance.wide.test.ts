import { compact } from "revtrail";
import { conformanceTests } from "revtrail/conformance";
import { describe, expect, test } from "vitest";
import { FOUR, freshNamespace, setups } from "./support/setups.js";
import { byTier } from "./support/tiers.js";

/** `npm test` checks every rule on these. On their variants, it checks one rule of each group. */
const MAIN_SETUPS = [...FOUR, "sqlite", "compact over memory"];

const guarantees = ["cid", "resends", "locks", "parents"];

function firstOfEachGroup(tests) {
  const groups = tests.map(({ name }) => name.split(":")[0]);
  return tests.filter((_, index) => groups.indexOf(groups[index]) === index);
}

function conforms(title, create, rules = /./) {
  const full = conformanceTests({ create, guarantees }).filter(({ name }) => rules.test(name));
  const narrow = MAIN_SETUPS.includes(title) ? full : firstOfEachGroup(full);
  describe(title, () => {
    for (const { name, run } of byTier({ narrow, full })) test(name, run);
  });
}

for (const { name, open } of setups()) {
  // An index on the data can change only what is found, and which values can be stored.
  const rules = name.endsWith("data indexed") ? /^values|scan/ : undefined;
  conforms(name, async () => open({ namespace: freshNamespace() }), rules);
}
for (const { name, open } of setups(...FOUR, "sqlite"))
  conforms(`compact over ${name}`, async () => compact(open({ namespace: freshNamespace() })));

test.each(setups("postgres", "pgbouncer", "mongodb", "sqlite"))(
  "the rules on transactions do apply to $name",
  async ({ open }) => {
    const storage = open({ namespace: freshNamespace() });
    await expect(storage.transaction(async () => "ran").finally(storage.close)).resolves.toBe(
      "ran",
    );
  },
);
