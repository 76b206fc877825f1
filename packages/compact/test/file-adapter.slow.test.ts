import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { compact } from "revtrail";
import { conformanceTests } from "revtrail/conformance";
import { describe, onTestFinished, test } from "vitest";
import { fileStorage } from "../../../examples/file-adapter/file-storage.js";

describe("conformance over the file adapter", () => {
  async function create() {
    const directory = await mkdtemp(join(tmpdir(), "revtrail-compact-"));
    onTestFinished(() => rm(directory, { recursive: true }));
    return compact(fileStorage(directory));
  }
  for (const { name, run } of conformanceTests({ create })) test(name, run);
});
