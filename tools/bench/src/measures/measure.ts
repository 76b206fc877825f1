import type { DataSet } from "../data/edit.js";
import { whole } from "../format.js";

export interface Settings {
  /** The first is for speed, and all are for disk. */
  data: [DataSet, ...DataSet[]];
  rounds: number;
  /** Caps the sizes that a measure chooses itself. */
  limit: number;
  verbose: boolean;
  /** The start of a path for CPU profiles. */
  profile?: string;
  /** Names a server or a library under the table. */
  mention(software: string): void;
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

export function profileFile({ profile }: Settings, part?: string): string | undefined {
  return profile && `${profile}${part ? `-${part}` : ""}.cpuprofile`;
}

/** Owns up where the data had too few records to keep the writers at work. */
export function describeLoad(edits: number, writers: number, busy: number): string {
  const idle = busy < writers * 0.9 ? `, only ${busy.toFixed(1)} writers busy on average` : "";
  return `${whole(edits)} edits${idle}`;
}
