// Makes one long call on a history, and prints a summary as JSON. It keeps nothing that it reads.
// Usage: node long-calls.js '{ "history": { … }, "call": "verify", "options": { … } }'
import {
  createHistory,
  exportHistory,
  findEach,
  importHistory,
  prune,
  scrub,
  verify,
} from "revtrail";

const request = JSON.parse(process.argv[2], (key, value) =>
  key === "asOf" ? new Date(value) : value,
);
const history = createHistory(request.history);

async function count(items, isCounted = () => true) {
  let total = 0;
  for await (const item of items) if (isCounted(item)) total++;
  return total;
}

const CALLS = {
  verify: (options) => verify(history, options),
  prune: (options) => prune(history, options),
  scrub: (options) => scrub(history, options),
  export: (options) => count(exportHistory(history, options)),
  findEach: (query) =>
    count(findEach(history, query), ({ changes }) => !query.changes || changes.length > 0),
  /** Imports the first `lines` lines of the history's own export, or all of them. */
  async reimport({ lines = Infinity, ...selection }) {
    async function* firstLines() {
      let number = 0;
      for await (const line of exportHistory(history, selection)) {
        yield line;
        if (++number === lines) return;
      }
    }
    return importHistory(history, firstLines());
  },
};

console.log(JSON.stringify(await CALLS[request.call](request.options)));
await history.close();
