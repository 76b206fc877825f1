// Prints the sample history as an export, which `revtrail ui --file -` opens.
import { exportHistory } from "revtrail";
import { createSample } from "./sample.js";

for await (const line of exportHistory(await createSample())) console.log(line);
