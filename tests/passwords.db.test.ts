import { inspect } from "node:util";
import { createHistory } from "revtrail";
import { expect, test } from "vitest";
import { servers } from "./support/servers.js";

// The shared server trusts every login, so any password can be given.
async function errorOf(password, database) {
  const url = Object.assign(new URL(servers.postgres), { password, pathname: database }).href;
  await using history = createHistory({ storage: url });
  return await history
    .of("Post", 1)
    .newest()
    .catch((error) => error);
}

test.skipIf(!servers.postgres).each([
  ["postgres", "postgres_dev"],
  ["shop", "shop"],
  ["database", "missing"],
  ["is", "missing"],
])("the password %j is not given away by a mask in the error about %j", async (password, name) => {
  const error = await errorOf(password, name);
  expect(error.message).toContain(`database "${name}" does not exist`);
  expect(inspect(error)).not.toContain("***");
});
