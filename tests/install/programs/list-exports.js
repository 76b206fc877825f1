// Usage: list-exports.js <module>...
import { createRequire } from "node:module";

const require = createRequire(import.meta.url);
const imported = {};
const required = {};
for (const name of process.argv.slice(2)) {
  imported[name] = Object.keys(await import(name)).sort();
  required[name] = Object.keys(require(name)).sort();
}
console.log(JSON.stringify({ imported, required }));
