import { resolve } from "node:path";

export function parseCount(flag: string, text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new Error(`--${flag} must be a whole number above 0.`);
}

/** Parses a comma-separated or repeated flag. Keeps the order of `known`, which is the default. */
export function parseNames<Name extends string>(
  flag: string,
  known: Name[],
  given?: string[],
): Name[] {
  const names = given?.flatMap((list) => list.split(",")) ?? known;
  const unknown = names.find((name) => !known.includes(name as Name));
  if (unknown === undefined) return known.filter((name) => names.includes(name));
  throw new Error(`--${flag} does not know "${unknown}". Choose from ${known.join(", ")}.`);
}

/** Resolves from the folder where the user typed the command. `npm run` leaves that folder. */
export function parsePath(text: string): string {
  return resolve(process.env.INIT_CWD ?? ".", text);
}

export function reportFailure(error: unknown): void {
  console.error(error instanceof Error && !error.cause ? error.message : error);
  process.exitCode = 1;
}
