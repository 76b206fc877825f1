// In an example, a comment `// → text` promises what the last `console.log` before it prints.
// To check that, run `labelLogs(code)` and pass its output to `expectPromisedOutput`.
import { expect } from "vitest";

const LOG = "console.log(";
const labelOf = (index) => `<console.log ${index}>`;
const ANY_LABEL = /(<console\.log \d+>)/;

/**
 * Makes each `console.log` print a label of its own before its values. The result is valid
 * wherever the code was: as TypeScript, as an ES module or as CommonJS.
 */
export function labelLogs(code) {
  let index = 0;
  return code.replaceAll(LOG, () => `console.log.bind(console, "${labelOf(index++)}")(`);
}

/**
 * Fails unless each promise in `code` equals all that its own `console.log` printed. White space
 * and the style of quotes may differ. A promise may continue over several `// →` comments.
 */
export function expectPromisedOutput(code, output) {
  const [beforeFirstLog, ...afterEachLog] = code.split(LOG);
  expect(promisesIn(beforeFirstLog), "promises with no console.log before them").toEqual([]);

  const printed = printedByLabel(output);
  for (const [index, rest] of afterEachLog.entries()) {
    const promises = promisesIn(rest);
    if (promises.length === 0) continue;
    const call = LOG + rest.split("\n")[0];
    expect(printed.has(labelOf(index)), `${call} is called`).toBe(true);
    expect(normalize(printed.get(labelOf(index))), call).toBe(normalize(promises.join("\n")));
  }
}

const promisesIn = (code) => [...code.matchAll(/\/\/ →(.*)/g)].map(([, text]) => text);

const normalize = (text) => text.trim().replace(/\s+/g, " ").replaceAll("'", '"');

function printedByLabel(output) {
  const printed = new Map();
  const [, ...labelsAndTexts] = output.split(ANY_LABEL);
  for (let index = 0; index < labelsAndTexts.length; index += 2) {
    const [label, text] = labelsAndTexts.slice(index, index + 2);
    printed.set(label, (printed.get(label) ?? "") + text);
  }
  return printed;
}
