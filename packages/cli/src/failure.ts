/** The exit code for each kind of failure. Scripts depend on these numbers. */
export const EXIT = {
  checkFailed: 1,
  usage: 2,
  notFound: 3,
  badInput: 4,
  storage: 5,
  notConfirmed: 6,
};

/** An error that is ready to show. The message says what is wrong, and the hint what to do. */
export class Failure extends Error {
  constructor(
    readonly kind: keyof typeof EXIT,
    message: string,
    readonly hint?: string,
  ) {
    super(message);
  }
}

/** A position in the input. */
export interface Place {
  /** The name of the file, or "standard input". */
  source: string;
  /** Counted from 1. */
  line: number;
}

export function badInput({ source, line }: Place, problem: string, hint?: string): Failure {
  return new Failure("badInput", `${source}, line ${line}: ${problem}`, hint);
}
