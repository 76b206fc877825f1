import type { Key } from "@revtrail/core";

/** A revision that is damaged or missing. */
export interface Problem extends Key {
  /** The revision's number. NaN if the stored one is not a number. */
  number: number;
  /** What is wrong, in words. */
  reason: string;
}

export type ReportProblem = (key: Key, number: number, reason: string) => void;

/** A plain list, because after a TRUNCATE it must hold every record of a checkpoint. */
export function collectProblems() {
  const problems: Problem[] = [];
  const report: ReportProblem = ({ type, id }, number, reason) => {
    problems.push({ type, id, number: typeof number === "number" ? number : NaN, reason });
  };
  return {
    report,
    /** Only the first report of each revision, by type, id and number. */
    sorted: () =>
      problems
        .sort(compare)
        .filter((each, index) => index === 0 || compare(problems[index - 1]!, each) !== 0),
  };
}

function compare(a: Problem, b: Problem): number {
  const numberOf = ({ number }: Problem) => (Number.isNaN(number) ? -Infinity : number);
  return (
    ascending(textOf(a.type), textOf(b.type)) ||
    ascending(textOf(a.id), textOf(b.id)) ||
    ascending(numberOf(a), numberOf(b))
  );
}

/** A damaged key may not be text. It must not pass for a sound one, which has no NUL. */
function textOf(part: unknown): string {
  return typeof part === "string" ? part : `\0${JSON.stringify(part)}`;
}

function ascending<Value>(a: Value, b: Value): number {
  if (a === b) return 0;
  return a < b ? -1 : 1;
}
