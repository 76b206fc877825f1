import { expect, test } from "vitest";
import { node } from "../../../tests/support/run.js";
import { canStart } from "../../../tests/support/servers.js";

test.runIf(canStart.postgres)(
  "the shop's day is all in its history, by transaction and actor",
  async () => {
    expect(await node(["examples/shop/demo.js"])).toBe(`customer:1
  create Order 1
  create Line 1
  create Line 2
customer:2
  create Order 2
  create Line 3
staff:7
  update Line 1: price 4.50 → 4.05
  update Line 3: price 4.50 → 4.05
staff:8
  update Order 1: status open → shipped
customer:2
  delete Order 2
  delete Line 3
(no actor)
  update Line 2: quantity 1 → 3

11 revisions, all verified.
`);
  },
);
