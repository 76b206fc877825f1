import { resolve } from "node:path";

export function countOf(flag: string, text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new Error(`--${flag} must be a whole number above 0.`);
}

/** The names given with commas or repeated flags, in the order of `known`. All if none is given. */
export function namesOf<Name extends string>(
  flag: string,
  known: Name[],
  given?: string[],
): Name[] {
  const names = given?.flatMap((list) => list.split(",")) ?? known;
  const unknown = names.find((name) => !known.includes(name as Name));
  if (unknown === undefined) return known.filter((name) => names.includes(name));
  throw new Error(`--${flag} does not know "${unknown}". Choose from ${known.join(", ")}.`);
}

/** `npm run` moves to the package's root, but a path is meant from where the command was typed. */
export function pathOf(text: string): string {
  return resolve(process.env.INIT_CWD ?? ".", text);
}

export function fail(error: unknown): void {
  console.error(error instanceof Error && !error.cause ? error.message : error);
  process.exitCode = 1;
}
