// Stores revisions of one record, and prints the number that each was given.
import { createHistory } from "revtrail";

const [namespace, writer, count] = process.argv.slice(2);
const history = createHistory({ namespace });
const numbers = [];
for (let step = 1; step <= Number(count); step++) {
  const { revision } = await history.store({ writer, step }, { type: "Counter", id: 1 });
  numbers.push(revision.number);
}
await history.close();
console.log(JSON.stringify(numbers));
