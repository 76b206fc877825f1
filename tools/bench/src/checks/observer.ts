import type { History } from "@revtrail/entry";

/** What the server did for one query. */
export interface Plan {
  /** The indexes that it used, or the scans that used none. */
  access: string[];
  /** Rows or index entries, whichever is more. */
  read: number;
  /** Rows that went to the client. */
  sent: number;
}

/** Makes the server report how it ran the queries that the adapter really sent. */
export interface Observer {
  open(namespace: string, isIndexed: boolean): Promise<History>;
  /** Returns a plan for each query that `work` caused. */
  observe(work: () => Promise<unknown>): Promise<Plan[]>;
  close(): Promise<void>;
}
