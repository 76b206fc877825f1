import { existsSync } from "node:fs";
import { mkdir, rename } from "node:fs/promises";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { Scratch } from "../process/scratch.js";

/** The root folder of this checkout. */
export const CHECKOUT = fileURLToPath(new URL("../../../..", import.meta.url));

/**
 * Returns this folder of `.cache/`. If it is missing, `fill` builds it in a temporary folder,
 * which is then renamed. The rename is atomic, so processes need no lock: all of them use the
 * folder of the process that finished first.
 */
export async function cached(
  path: string,
  fill: (scratch: Scratch, root: string, finalRoot: string) => Promise<void>,
): Promise<string> {
  const folder = join(CHECKOUT, ".cache", path);
  if (existsSync(folder)) return folder;

  await mkdir(dirname(folder), { recursive: true });
  const scratch = new Scratch("fetch", { parent: dirname(folder) });
  try {
    const root = scratch.path("root");
    await mkdir(root);
    await fill(scratch, root, folder);
    await rename(root, folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
  } finally {
    await scratch.remove();
  }
  return folder;
}
