// Scrubs a field, and prints a line when the first record is done. It is meant to be killed.
import { writeSync } from "node:fs";
import { createHistory, scrub } from "revtrail";

const { history, type } = JSON.parse(process.argv[2]);
const onProgress = ({ done }) => done === 1 && writeSync(1, "begun\n");
await scrub(createHistory(history), { type, fields: ["secret"], onProgress });
process.exit();
