import { existsSync } from "node:fs";
import { mkdir, rename } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Scratch } from "../process/scratch.js";

const CACHE = fileURLToPath(new URL("../../../../.cache/test-servers", import.meta.url));

/**
 * Returns the cache folder of this name. If it is missing, `fill` builds it in a temporary folder,
 * which is then renamed. The rename is atomic, so processes need no lock: all of them use the
 * folder of the process that finished first.
 */
export async function cached(
  name: string,
  fill: (scratch: Scratch, root: string) => Promise<void>,
): Promise<string> {
  const folder = join(CACHE, `${name}-${process.platform}-${process.arch}`);
  if (existsSync(folder)) return folder;

  await mkdir(CACHE, { recursive: true });
  const scratch = new Scratch("fetch", { parent: CACHE });
  try {
    const root = scratch.path("root");
    await mkdir(root);
    await fill(scratch, root);
    await rename(root, folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
  } finally {
    await scratch.remove();
  }
  return folder;
}
