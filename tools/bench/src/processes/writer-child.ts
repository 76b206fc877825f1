// The child process of writer.ts. Its argument is a release's commit, or nothing for today's code.
import * as today from "@revtrail/entry";
import { loadRelease } from "@revtrail/test-servers";
import { storeEdit, trailsOf, type Edit } from "../data/edit.js";
import { replay } from "../replay.js";

export type Request =
  /** It brings the edits of all steps, so that sending them is not timed. */
  | { action: "open"; url: string; namespace: string; steps: Edit[][] }
  | { action: "write next step"; writers: number }
  | { action: "close" };

const [commit] = process.argv.slice(2);
const { createHistory } = commit ? (await loadRelease<typeof today>(commit)).library : today;

let history: today.History;
let steps: Edit[][][];

async function handle(request: Request): Promise<unknown> {
  switch (request.action) {
    case "open":
      steps = request.steps.map(trailsOf);
      history = createHistory({ storage: request.url, namespace: request.namespace });
      return history.of("none", "none").newest(); // Connects, and creates the table.
    case "write next step":
      return replay(steps.shift()!, request.writers, (edit) => storeEdit(history, edit));
    case "close":
      return history.close();
  }
}

// A failure is left unhandled: Node prints it and ends this process, which the parent reports.
process.on("message", (request: Request) => void handle(request).then(() => process.send!("done")));
process.on("disconnect", () => process.exit());
process.send!("ready");
