import { join } from "node:path";
import type { Recipe } from "./recipes.js";

/** How to fetch one version of a program from conda-forge. `spec` is `PACKAGE=VERSION`. */
export function fromCondaForge(spec: string): Pick<Recipe, "folders" | "fetch" | "advice"> {
  return {
    folders: (root) => [join(root, "env/bin")],
    async fetch(scratch, root, finalRoot) {
      await scratch.run({
        file: "micromamba",
        args: [
          ...["create", "--yes", "--quiet", "--override-channels", "--channel", "conda-forge"],
          // With its own download folder, it leaves no packages in the user's home.
          ...["--root-prefix", scratch.path("downloads")],
          // Some programs have their folder's path compiled in.
          ...["--prefix", join(root, "env"), "--relocate-prefix", join(finalRoot, "env")],
          spec,
        ],
      });
    },
    advice: "Put micromamba on the PATH (https://mamba.readthedocs.io).",
  };
}
