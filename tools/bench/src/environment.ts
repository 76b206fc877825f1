import { createRequire } from "node:module";
import { arch, availableParallelism, cpus, totalmem, type } from "node:os";

export function versionsOf(names: string[], require = createRequire(import.meta.url)): string[] {
  return names.map(
    (name) => `${name} ${(require(`${name}/package.json`) as { version: string }).version}`,
  );
}

export function describeHardware(): string {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  const cores = `${availableParallelism()} cores of ${cpus()[0]?.model ?? "an unknown processor"}`;
  return `${cores}, ${memory}, ${type()} ${arch()}; the servers run on the same machine`;
}

export function describeSoftware(): string {
  return [`Node ${process.versions.node}`, ...versionsOf(["pg", "mongodb", "ioredis"])].join(", ");
}
