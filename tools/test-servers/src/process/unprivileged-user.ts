import { execFileSync, spawnSync } from "node:child_process";

export interface User {
  uid: number;
  gid: number;
}

/** For a program that refuses to run as root: `nobody`, or undefined if we are not root. */
export function unprivilegedUser(): User | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string) => Number(execFileSync("id", [flag, "nobody"], { encoding: "utf8" }));
  return { uid: id("-u"), gid: id("-g") };
}

/** Whether the user may run this file or enter this folder, and enter all its parent folders. */
export function canAccess(user: User, path: string): boolean {
  return spawnSync("/bin/sh", ["-c", 'test -x "$1"', "sh", path], user).status === 0;
}
