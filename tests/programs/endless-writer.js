// Runs eight writers until it is killed, and prints each revision that is acknowledged.
// Half of the writers store two records in one transaction.
import { writeSync } from "node:fs";
import { createHistory } from "revtrail";

const history = createHistory();
const store = async (id, data) => (await history.store(data, { type: "Counter", id })).revision;

async function write(writer) {
  for (let step = 1; ; step++) {
    const data = { pid: process.pid, step, padding: "a".repeat(step % 10 === 0 ? 100_000 : 100) };
    const revisions =
      writer % 2 === 0
        ? [await store(`plain ${writer}`, data)]
        : await history.transaction(async () => [
            await store(`first ${writer}`, data),
            await store(`second ${writer}`, data),
          ]);
    writeSync(1, revisions.map(({ cid }) => `${cid}\n`).join(""));
  }
}

await Promise.all([0, 1, 2, 3, 4, 5, 6, 7].map(write));
