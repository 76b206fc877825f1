import { createHash, randomUUID } from "node:crypto";
import { link, mkdir, open, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import type { Key, Storage, StoredRevision } from "revtrail/core";

/** Keeps each record in a folder of its own, with one file per revision: 1.json, 2.json, … */
export function fileStorage(directory: string): Storage {
  const root = resolve(directory);
  // A hash is a safe name on any file system, whatever the key's length, case or characters.
  const folderOf = ({ type, id }: Key) => join(root, sha256(JSON.stringify([type, id])));

  return {
    async store(revision) {
      const folder = folderOf(revision);
      const newest = (await numbersIn(folder)).at(-1);
      if (newest === undefined) await makeFolder(folder);
      else if (newest >= revision.number) return false;

      // Write the whole file first, then give it its name. link() fails if the name is taken.
      const draft = join(folder, `${randomUUID()}.tmp`);
      try {
        await writeFile(draft, JSON.stringify(revision), { flush: true });
        const stored = await link(draft, fileOf(folder, revision.number)).then(
          () => true,
          fallbackOn("EEXIST", false),
        );
        if (stored) await flush(folder);
        return stored;
      } finally {
        await rm(draft, { force: true });
      }
    },

    async list(key, { order, after = 0, before = Infinity, limit }) {
      const folder = folderOf(key);
      const numbers = (await numbersIn(folder)).filter((n) => n > after && n < before);
      if (order === "newest") numbers.reverse();
      const revisions = [];
      for (const number of numbers.slice(0, limit)) revisions.push(await read(folder, number));
      return revisions;
    },

    get: (key, number) => read(folderOf(key), number).catch(fallbackOn("ENOENT", undefined)),
  };
}

const sha256 = (text: string) => createHash("sha256").update(text).digest("hex");
const fileOf = (folder: string, number: number) => join(folder, `${number}.json`);
const read = async (folder: string, number: number) =>
  JSON.parse(await readFile(fileOf(folder, number), "utf8")) as StoredRevision;

async function numbersIn(folder: string): Promise<number[]> {
  const names = await readdir(folder).catch(fallbackOn("ENOENT", []));
  const numbers = names.filter((name) => /^\d+\.json$/.test(name)).map((name) => parseInt(name));
  return numbers.sort((a, b) => a - b);
}

/** A new folder survives a crash only after its parent is flushed, so flush each parent. */
async function makeFolder(folder: string): Promise<void> {
  const existing = dirname((await mkdir(folder, { recursive: true })) ?? folder);
  for (let made = folder; made !== existing; made = dirname(made)) await flush(dirname(made));
}

async function flush(folder: string): Promise<void> {
  const handle = await open(folder);
  await handle.sync().finally(() => handle.close());
}

/** A catch handler that returns `fallback` for one error code, and rethrows all other errors. */
function fallbackOn<Value>(code: string, fallback: Value) {
  return (error: NodeJS.ErrnoException) => {
    if (error.code !== code) throw error;
    return fallback;
  };
}
