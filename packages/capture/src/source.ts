// What the worker needs from the app's database. `postgres/` and `mongodb/` each implement it.
// "Table" and "row" also stand for a collection and a document.
import type { Position, RevtrailError } from "@revtrail/core";
import type { BoundStorage, HistoryContext } from "@revtrail/core/internal";
import type { Step, StepOutcome } from "@revtrail/query/undo-target";
import type { CaptureStatus } from "./api.js";

/** One state of a row. */
export interface Row {
  /** The primary key, in a form that `history.of` takes. */
  id: unknown;
  /**
   * Decodes the row, and throws if that is impossible. It is missing if only the key is known. For a
   * deletion, the record's last recorded data then stands in.
   */
  read?: (() => RowContent) | undefined;
}

export interface RowContent {
  data: object;
  /** Becomes `meta.exact`: what `data` alone cannot tell. */
  exact?: unknown;
}

/** One write to one row. */
export interface Entry {
  type: string;
  /** Compared as text, it rises with each entry of a record, and is above "0". It never changes. */
  position: string;
  /** In epoch milliseconds, by the database's clock. The same for a whole transaction. */
  at: number;
  transaction: string;
  /** Who wrote, as `encodeScope` returns it. */
  scope: string | null;
  /** An insert has no `before`, and a delete no `after`. It throws if a row has no key. */
  rows(): { before?: Row | undefined; after?: Row | undefined };
}

/** All that was committed before one moment. */
export interface Backlog<SourceEntry> {
  /** Its unsettled entries, in batches of a few megabytes. A record's come in commit order. */
  batches(): AsyncIterable<SourceEntry[]>;
  /** Whether all of it is settled, by this worker or another. */
  isSettled(): Promise<boolean>;
}

/** What has become of a batch. Each entry is in one of the lists. */
export interface Outcome<SourceEntry> {
  recorded: SourceEntry[];
  /** These can never be recorded. The source sets them aside. */
  failed: { entry: SourceEntry; error: RevtrailError }[];
  /** These must come again in a later backlog. It does no harm if recorded ones come with them. */
  held: SourceEntry[];
}

/** A table that is captured, or once was. */
export interface Table {
  type: string;
  /** Its rules at set-up, as `rules.ts` writes them. */
  rules: string[];
  /** Missing once it is complete. */
  baseline?: Baseline | undefined;
}

export interface Baseline {
  /** In epoch milliseconds, by the database's clock. Every later change is an entry. */
  startedAt: number;
  /** Whether the table has had a baseline before. */
  isRepeat: boolean;
  /** How often its progress has been saved. */
  step: number;
  /** Missing at the start. */
  progress?: BaselineProgress | undefined;
}

/** A baseline reads all rows. If the type has older revisions, it then looks for deleted rows. */
export type BaselineProgress =
  | { stage: "rows"; after?: unknown; rowCount: number; hasOlderRevisions?: boolean }
  | { stage: "deleted"; after?: Position | undefined };

/** What one step of a baseline has done. */
export interface BaselineStep {
  /** Missing if the baseline is complete. The source then forgets the ids that it has noted. */
  progress: BaselineProgress | undefined;
  /** The ids to note, for `unseenIds`. */
  seenIds: string[];
  /** Rows that cannot be recorded. The source counts them as failed. */
  failed: { id: string | null; error: RevtrailError }[];
}

export interface WriteBackJob {
  context: HistoryContext;
  storage: BoundStorage;
  /** Who writes, as `encodeScope` returns it. */
  scope: string | undefined;
  dryRun: boolean;
}

export interface Source<SourceEntry extends Entry = Entry> {
  /**
   * Takes or renews the lease that makes this the one active worker. The lease only saves work:
   * a second worker at the same time does no harm.
   */
  claim(milliseconds: number): Promise<boolean>;
  /** Gives the lease up, if this worker has it. The next backlog starts at the first unsettled entry. */
  release(): Promise<void>;
  /** Looks for changes that may have been missed. It reports them, and starts a new baseline. */
  checkTables(): Promise<void>;

  tables(): Promise<Table[]>;
  /** A cheap test, for a worker with the lease. After `false`, there is no entry to record. */
  mayHaveEntries(): Promise<boolean>;
  backlog(): Promise<Backlog<SourceEntry>>;
  settle(outcome: Outcome<SourceEntry>): Promise<void>;

  /** The next few megabytes of committed rows, and where they end. No rows means the table's end. */
  readRows(type: string, after: unknown): Promise<{ rows: Row[]; after: unknown }>;
  /** Does nothing unless the table's baseline still has this `startedAt` and `step`. */
  saveBaseline(type: string, baseline: Baseline, step: BaselineStep): Promise<void>;
  /** Those of the ids that this baseline has not noted. None, if it has ended or been replaced. */
  unseenIds(type: string, baseline: Baseline, ids: string[]): Promise<string[]>;

  /** These two serve `undo`. See `UndoTarget`. */
  computedFields(type: string): Promise<string[]>;
  writeBack(steps: Step[], job: WriteBackJob): Promise<StepOutcome[]>;

  status(): Promise<CaptureStatus>;
  /** These two take the table's name, as the app writes it. */
  restartBaseline(name: string): Promise<void>;
  remove(name: string): Promise<void>;
  close(): Promise<void>;
}
