import { driverError } from "revtrail/adapter-kit";
import { expect, test } from "vitest";

const withCode = (code) => Object.assign(new Error("failed"), { code });

test.each([
  ["import finds no package", withCode("ERR_MODULE_NOT_FOUND")],
  ["require finds no package", withCode("MODULE_NOT_FOUND")],
  ["a bundler has put an empty module in its place", undefined],
])("the error gives the install command when %s", (_, cause) => {
  expect(driverError("pg", cause)).toMatchObject({
    code: "INVALID_CONFIG",
    message: expect.stringContaining("npm install pg"),
  });
});

test("the error of a driver that is installed but broken is returned unchanged", () => {
  const cause = new SyntaxError("Unexpected token");
  expect(driverError("pg", cause)).toBe(cause);
});
