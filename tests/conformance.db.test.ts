import { compact } from "revtrail";
import { conformanceTests } from "revtrail/conformance";
import { describe, test } from "vitest";
import { FOUR, freshNamespace, setups } from "./support/setups.js";

function conforms(title, create) {
  describe(title, () => {
    for (const { name, run } of conformanceTests({ create })) test(name, run);
  });
}

for (const { name, open } of setups())
  conforms(name, async () => open({ namespace: freshNamespace() }));
for (const { name, open } of setups(...FOUR))
  conforms(`compact over ${name}`, async () => compact(open({ namespace: freshNamespace() })));
