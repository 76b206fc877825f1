// Appends the same item to one list many times, as the same actor as every other such process.
// Prints the number that each write was given.
import { createHistory } from "revtrail";

const [namespace, count] = process.argv.slice(2);
const history = createHistory({ namespace });
const trail = history.of("List", 1);
const append = [{ op: "add", path: "/items/-", value: "item" }];
const numbers = [];
for (let step = 1; step <= Number(count); step++) {
  const { revision } = await trail.patch(append, { actor: "bot" });
  numbers.push(revision.number);
}
await history.close();
console.log(JSON.stringify(numbers));
