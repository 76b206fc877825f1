import { format } from "node:util";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { expectPromisedOutput, labelLogs } from "./support/promised-output.js";

function check(code) {
  let output = "";
  const log = (...values) => (output += `${format(...values)}\n`);
  runInNewContext(labelLogs(code), { console: { log } });
  expectPromisedOutput(code, output);
}

test.each([
  ["is exactly what was printed", `console.log(3, true); // → 3 true`],
  ["has other quotes and spacing", `console.log(["a", "b"]); // → [ "a",   "b" ]`],
  ["is on the next line", `console.log(3);\n// → 3`],
  ["covers every turn of a loop", `for (const n of [1, 2]) console.log(n);\n// → 1\n// → 2`],
  ["stands beside a log that promises nothing", `console.log(1); // → 1\nconsole.log(2);`],
  [
    "is printed after a later one",
    `const later = () => console.log(1); // → 1\nconsole.log(2); // → 2\nlater();`,
  ],
])("a promise passes if it %s", (_, code) => {
  expect(() => check(code)).not.toThrow();
});

test.each([
  ["is another value", `console.log(4); // → 3`],
  ["is only a part of what was printed", `console.log(13); // → 3`],
  ["leaves out a value", `console.log(3, 4); // → 3`],
  ["was printed by another call", `console.log(3);\nconsole.log(4); // → 3`],
  ["is swapped with another", `console.log(1); // → 2\nconsole.log(2); // → 1`],
  ["holds for only one turn of a loop", `for (const n of [3, 4]) console.log(n); // → 3`],
  ["belongs to a call that never ran", `console.log(3);\nif (false) console.log(3); // → 3`],
  ["follows no console.log", `1 + 2; // → 3\nconsole.log(3);`],
])("a promise fails if it %s", (_, code) => {
  expect(() => check(code)).toThrow(expect.objectContaining({ name: "AssertionError" }));
});
