import type { DataSet } from "../data/edit.js";
import { milliseconds, range, times, whole } from "../format.js";
import { median, ratiosOf } from "../statistics.js";

export interface Settings {
  /** The speed measures use the first data set. The disk measure uses all. */
  data: [DataSet, ...DataSet[]];
  rounds: number;
  /** Caps the sizes that a measure chooses itself. */
  limit: number;
  verbose: boolean;
  /** The start of a path for CPU profiles. */
  profile?: string;
  /** Adds a server or a library to the software that is listed under the table. */
  addSoftware(description: string): void;
}

export interface Row {
  measure: string;
  ratio: string;
  spread?: string;
  /** The figures that the ratio comes from. */
  absolute: string;
}

export type Measure = (settings: Settings) => Promise<Row[]>;

export const MANY_WRITERS = 64;
export const SINGLE_WRITER_EDITS = 1000;

export function profileFile({ profile }: Settings, part?: string): string | undefined {
  return profile && `${profile}${part ? `-${part}` : ""}.cpuprofile`;
}

/** The cells for the ratio of two series, each with one value for each round. */
function ratioCells(numerators: number[], denominators: number[]) {
  const ratio = ratiosOf(numerators, denominators);
  return { ratio: times(ratio.median), spread: range(ratio, times) };
}

/** The cells that compare two write rates, from the milliseconds for an edit in each round. */
export function rateCells(ours: number[], theirs: number[], load: string) {
  const rate = (perEdit: number[]) => `${whole(1000 / median(perEdit))}/s`;
  return {
    ...ratioCells(theirs, ours), // These are times, so the ratio of rates is the inverse.
    absolute: `${rate(ours)} against ${rate(theirs)}; ${load}`,
  };
}

/** A row that compares the milliseconds for a large input with those for a small one. */
export function growthRow(measure: string, large: number[], small: number[]): Row {
  return {
    measure,
    ...ratioCells(large, small),
    absolute: `${milliseconds(median(large))} against ${milliseconds(median(small))}`,
  };
}

/** Also says so if the data had too few records to keep the writers busy. */
export function describeLoad(edits: number, writers: number, busy: number): string {
  const idle = busy < writers * 0.9 ? `, only ${busy.toFixed(1)} writers busy on average` : "";
  return `${whole(edits)} edits${idle}`;
}
