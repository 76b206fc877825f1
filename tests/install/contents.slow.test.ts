import { expect, test } from "vitest";
import { run } from "../support/run.js";
import { checkout, expectNoUnpublishedName, manifest, tarball } from "./app.js";

test("the tarball holds the build and the manual, and no nested package", async () => {
  const paths = (await run("tar", ["-tzf", await tarball()])).trim().split("\n");
  const topLevel = new Set(paths.map((path) => path.split("/")[1]));
  expect([...topLevel].sort()).toEqual(["LICENSE", "README.md", "dist", "docs", "package.json"]);
  expect(paths.filter((path) => path.includes("node_modules"))).toEqual([]);
});

test.each([
  { dependencies: { "@revtrail/core": "0.1.0" } },
  { bundleDependencies: ["@revtrail/core"] },
  { devDependencies: { revtrail: "*" } },
])("the check before each install refuses %j", (fields) => {
  expect(() => expectNoUnpublishedName({ ...manifest, ...fields })).toThrow();
});

test("publint finds nothing wrong", async () => {
  const output = await checkout.run(checkout.bin("publint"), ["--strict", await tarball()]);
  expect(output).not.toMatch(/Errors|Warnings/);
});

test("attw finds the right types under every module resolution", async () => {
  const output = await checkout.run(checkout.bin("attw"), [
    "--no-definitely-typed",
    await tarball(),
  ]);
  expect(output).toContain("No problems found");
});
