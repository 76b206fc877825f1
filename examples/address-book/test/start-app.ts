import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { fileURLToPath } from "node:url";

const SERVER = fileURLToPath(new URL("../server.js", import.meta.url));

export const contact = (fields) => ({
  name: "",
  email: "",
  phone: "",
  address: "",
  notes: "",
  ...fields,
});

/** Runs the server as a process of its own, on the built library. By default it starts empty. */
export async function startApp(env = {}) {
  const child = spawn(process.execPath, [SERVER], {
    env: { ...process.env, PORT: "0", REVTRAIL_URL: "", SAMPLE_DATA: "0", ...env },
  });
  const closed = once(child, "close");
  let output = "";
  const url = await new Promise<string>((resolve, reject) => {
    child.stderr.on("data", (chunk) => (output += chunk));
    child.stdout.on("data", (chunk) => {
      const printed = /Address book: (\S+)\n/.exec((output += chunk));
      if (printed) resolve(printed[1]);
    });
    closed.then(([code]) => reject(new Error(`The server exited with ${code}: ${output}`)));
  });

  async function call(method, path, body?) {
    const response = await fetch(`${url}/api/contacts${path}`, {
      method,
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(body),
    });
    return { status: response.status, body: await response.json() };
  }

  async function put(id, expect, { actor = "reception", ...fields }) {
    const { status, body } = await call("PUT", `/${id}`, { actor, expect, data: contact(fields) });
    if (status !== 200) throw new Error(body.message);
    return body.revision;
  }

  return {
    url,
    call,
    put,
    /** Stores a new contact with one revision for each set of fields, and gives its id. */
    async seed(...versions) {
      const id = randomUUID();
      for (const [expect, version] of versions.entries()) await put(id, expect, version);
      return id;
    },
    revisions: async (id) => (await call("GET", `/${id}/revisions`)).body,
    /** Gives the exit code. */
    async stop(signal: NodeJS.Signals = "SIGTERM") {
      child.kill(signal);
      return (await closed)[0];
    },
  };
}
