/** Scripts depend on these numbers. */
export const EXIT = { check: 1, usage: 2, missing: 3, input: 4, storage: 5, declined: 6 };

/** An error that is ready to be shown: what is wrong, and then what to do. */
export class Failure extends Error {
  constructor(
    readonly kind: keyof typeof EXIT,
    message: string,
    readonly hint?: string,
  ) {
    super(message);
  }
}

/** Where something was read. */
export interface Place {
  source: string;
  line: number;
}

export function badInput({ source, line }: Place, cause: string, hint?: string): Failure {
  return new Failure("input", `${source}, line ${line}: ${cause}`, hint);
}
